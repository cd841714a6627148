/** Every key, a page at a time. The server searches and sorts, so only a page is ever here. */

import { collectionPath, get } from "../api.js";
import { amountOf, hasBands, peopleText, shareOf, totalText } from "../charts/measures.js";
import { h } from "../dom.js";
import { share } from "../format.js";
import { keyButton } from "../key-name.js";
import { fewerReports, labelsOf } from "../labels.js";
import { loader, TYPING_PAUSE_MS } from "../latest.js";
import { remember } from "../router.js";
import { card, figure, pageNumber, pager, keptSearchBox, select } from "../views/parts.js";
import { empty } from "../views/states.js";
import { downloadButtons } from "./download.js";

const PAGE_SIZE = 25;
const NOISE = {
  title: "Lost in the noise",
  text: "It may be that nobody has them, so they get no estimate.",
};
const UNNAMED = { title: "Never named", text: "No report names them." };

const filtersFor = ({ keys }) => [
  ["", `All ${keys}`],
  ["true", "Clear of the noise"],
  ["false", "Lost in the noise"],
];

function amountColumns(document, labels) {
  const column = (name) => ({
    title: labels[name],
    sort: name,
    text: amountOf(document, name).text,
  });
  const answer = (name) => ({
    title: `Answered ${name}`,
    text: (row) => share(row.shares[name]),
    wide: true,
  });
  const total = {
    title: labels.total,
    sort: "weight",
    text: (row) => totalText(document, row),
    wide: true,
  };
  if (document.reveals_key) return [...["low", "middle", "high"].map(answer), column("mean")];
  if (!hasBands(document.estimates)) return [total, column("mean")];
  // A long tail can drown the totals, while the typical values stand.
  const known = document.estimates.filter((row) => row.weight_informative);
  const knowsTotals = known.length > document.estimates.length / 2;
  return [...(knowsTotals ? [total] : []), { ...column("median"), wide: true }, column("typical")];
}

function columnsFor(document) {
  const labels = labelsOf(document);
  return [
    { title: labels.share, sort: "frequency", text: shareOf(document).text },
    {
      title: labels.people,
      sort: "degree",
      text: (row) => peopleText(document, row),
      wide: true,
    },
    ...(document.weights ? amountColumns(document, labels) : []),
  ];
}

/** One page, as a significant group and then the rest, so that no order mixes noise with fact. */
async function readPage(id, { page, significant: only, ...query }, signal) {
  const groups = [];
  let offset = (page - 1) * PAGE_SIZE;
  let limit = PAGE_SIZE;
  for (const significant of only ? [only === "true"] : [true, false]) {
    const asked = { ...query, significant, offset, limit };
    const found = await get(collectionPath(id, "estimates"), asked, signal);
    groups.push({ significant, rows: found.estimates, total: found.total });
    offset = Math.max(0, offset - found.total);
    limit -= found.estimates.length;
  }
  return groups;
}

function heading({ title, sort, wide }, current, onSort) {
  const order = { [sort]: "ascending", [`-${sort}`]: "descending" }[current];
  const first = sort === "key" ? sort : `-${sort}`;
  const next = { ascending: `-${sort}`, descending: sort }[order] ?? first;
  return h(
    "th",
    { scope: "col", class: wide && "wide-only", "aria-sort": order },
    sort ? h("button", { id: `sort-${sort}`, onclick: () => onSort(next) }, title) : title,
  );
}

function rowGroup({ significant, rows, total: size }, columns, { noise, words, nameCell }) {
  const row = (estimate) =>
    h(
      "tr",
      null,
      h("th", { scope: "row" }, nameCell(estimate)),
      columns.map(({ text, wide }) =>
        h("td", { class: wide && "wide-only" }, figure(text(estimate))),
      ),
    );
  // Spanning the hidden columns too would make a phone lay them out.
  const divider = (span, kind) =>
    h(
      "tr",
      { class: `divider ${kind}` },
      h(
        "td",
        { colspan: span },
        h("strong", null, `${noise.title}: ${words.counted(size)}.`),
        " ",
        noise.text,
      ),
    );
  return h(
    "tbody",
    { class: significant ? "significant" : "noise" },
    !significant && [
      divider(1 + columns.length, "wide-only"),
      divider(1 + columns.filter(({ wide }) => !wide).length, "narrow-only"),
    ],
    rows.map(row),
  );
}

/** `top` is any answer about the same reports: it says what the figures are to be called. */
export function keyTable(collection, top, { query, params, signal }) {
  const named = top.reveals_key;
  const { words } = collection;
  const columns = columnsFor(top);
  const keyColumn = { title: words.Key, sort: "key" };
  const noise = named ? UNNAMED : NOISE;
  const filters = filtersFor(words);
  const nameCell = (row) => [keyButton(row.key), h("small", null, fewerReports(row, top))];
  const sortable = [keyColumn, ...columns].some(
    ({ sort }) => sort && [sort, `-${sort}`].includes(params.sort),
  );
  const view = {
    search: params.search ?? "",
    significant: filters.some(([value]) => value === params.significant) ? params.significant : "",
    sort: sortable ? params.sort : "rank",
    page: pageNumber(params.page),
  };
  const change = (changes, delay) => {
    Object.assign(view, { page: 1 }, changes);
    remember({ ...view, page: view.page > 1 && view.page });
    load(delay);
  };

  const announcement = h("p", { class: "unseen", role: "status" });
  async function draw(latest) {
    const groups = await readPage(collection.id, { ...query, ...view }, latest);
    const matches = groups.reduce((sum, group) => sum + group.total, 0);
    const filled = groups.filter(({ rows }) => rows.length);
    if (!filled.length && view.page > 1) {
      view.page = 1;
      return draw(latest);
    }

    announcement.textContent = `${words.counted(matches)} found`;
    if (!matches)
      return empty(`No ${words.key} matches`, "Change the search or the filter.", null, "h3");
    const headings = [keyColumn, ...columns].map((column) =>
      heading(column, view.sort, (sort) => change({ sort })),
    );
    return [
      h(
        "table",
        { class: named ? "keys answers" : "keys" },
        h("thead", null, h("tr", null, headings)),
        filled.map((group) => rowGroup(group, columns, { noise, words, nameCell })),
      ),
      pager(view.page, PAGE_SIZE, matches, (page) => change({ page })),
    ];
  }
  const body = h("div", { class: "loads" });
  const load = loader(body, signal, draw);
  load();

  const asked = () => ({ ...query, ...view, page: null });
  const { buttons, line } = downloadButtons(collection, "estimates", asked, top);
  const actions = [
    keptSearchBox(words, (search) => change({ search }, TYPING_PAUSE_MS)),
    select(
      {
        "aria-label": `${words.Keys} shown`,
        onchange: ({ target }) => change({ significant: target.value }),
      },
      filters,
      view.significant,
    ),
    buttons,
  ];
  const about = `With 95% margins. Click a name for more.`;
  const header = { about, actions, provisional: top.provisional };
  return card(`All ${words.keys}`, header, line, announcement, body);
}
