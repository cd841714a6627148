import { get } from "../api.js";
import { h } from "../dom.js";
import { count, epsilon } from "../format.js";
import { PERIODS } from "../rounds.js";
import { collectionLink, go, link } from "../router.js";
import { KIND_NAMES, wordsOf } from "../words.js";
import { hint, pageNumber, pager, statusBadge } from "./parts.js";
import { empty } from "./states.js";

const PAGE_SIZE = 50;

const COLUMNS = [
  ["Reports", "", (row) => count(row.reports)],
  ["Question", "wide-only", (row) => KIND_NAMES[row.kind]],
  ["Asked", "wide-only", (row) => PERIODS[row.period] ?? "Once"],
  ["Privacy budget ε", "wide-only", (row) => epsilon(row.effective_epsilon)],
  ["Status", "", statusBadge],
];

function table(collections) {
  const headings = COLUMNS.map(([text, kind]) => h("th", { scope: "col", class: kind }, text));
  const rows = collections.map((row) =>
    h(
      "tr",
      null,
      h(
        "th",
        { scope: "row" },
        h("a", { href: collectionLink(row.id) }, wordsOf(row).title),
        row.title && hint(row.id),
      ),
      COLUMNS.map(([, kind, cell]) => h("td", { class: kind }, cell(row))),
    ),
  );
  return h(
    "table",
    { class: "collections" },
    h("thead", null, h("tr", null, h("th", { scope: "col" }, "Collection"), headings)),
    h("tbody", null, rows),
  );
}

export async function listPage({ caller, params, signal }) {
  const page = pageNumber(params.page);
  const query = { limit: PAGE_SIZE, offset: (page - 1) * PAGE_SIZE };
  const { collections, total } = await get("collections", query, signal);
  if (page > 1 && !collections.length) return listPage({ caller, params: {}, signal });

  // A limited admin can create only those of its collections that do not exist yet.
  const mayCreate = caller.role === "admin" && total < (caller.collections?.length ?? Infinity);
  const create =
    mayCreate && h("a", { class: "button primary", href: link("new") }, "New collection");
  const content = total
    ? [table(collections), pager(page, PAGE_SIZE, total, (to) => go(link("", { page: to })))]
    : empty(
        "No collections yet",
        mayCreate
          ? "A collection is one question to your users, such as which features they use and for how long."
          : "Those that this token may read appear here once an admin creates them.",
        create,
      );
  return [
    h("header", { class: "page-title" }, h("h1", null, "Collections"), total > 0 && create),
    h("div", { class: "card" }, content),
  ];
}
