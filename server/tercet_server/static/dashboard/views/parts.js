/** Small pieces that several pages share. */

import { h } from "../dom.js";
import { count } from "../format.js";
import { currentRoute, link, remember } from "../router.js";

export const hint = (...text) => h("p", { class: "hint" }, text);

export const warning = (...text) => h("p", { class: "warning" }, text);

export const halves = (...children) => h("div", { class: "halves" }, children);

export const actionRow = (...children) => h("div", { class: "actions" }, children);

/** Content that stays out of the way until it is asked for. */
export const folded = (title, ...content) =>
  h("details", null, h("summary", null, title), h("div", { class: "stack" }, content));

/** A list of sentences; false entries are left out. */
export const bullets = (items, kind) =>
  items.some(Boolean) &&
  h(
    "ul",
    { class: kind },
    items.map((item) => item && h("li", null, item)),
  );

/** Names in boxes, so that it is plain where each starts and ends. */
export const storedAs = (names) => bullets(names, "stored-as");

export const provisionalBadge = () =>
  h("span", { class: "badge provisional", title: "Reports are still arriving" }, "Provisional");

export const card = (title, { about, actions, provisional }, ...content) =>
  h(
    "section",
    { class: "card", "aria-label": title.textContent ?? title },
    h(
      "header",
      null,
      h(
        "div",
        null,
        h("div", { class: "card-title" }, h("h2", null, title), provisional && provisionalBadge()),
        about && hint(about),
      ),
      actions && actionRow(actions),
    ),
    content,
  );

/** An estimate with its interval, from the functions of format.js. */
export const figure = ({ value, spread }) =>
  h("span", { class: "figure" }, value && [h("span", null, value), " "], h("small", null, spread));

/** `[name, value]` pairs; false entries are left out. */
export const facts = (entries) =>
  h(
    "dl",
    { class: "facts" },
    entries
      .filter(Boolean)
      .map(([name, value]) => h("div", null, h("dt", null, name), h("dd", null, value))),
  );

/** A figure that leads a page. */
export const tile = (name, value, remark) =>
  h(
    "div",
    null,
    h("dt", null, name),
    h("dd", null, value),
    remark && h("dd", { class: "hint" }, remark),
  );

export const tiles = (...children) => h("dl", { class: "tiles" }, children);

export const simpleTable = (headings, rows) =>
  h(
    "table",
    null,
    h(
      "thead",
      null,
      h(
        "tr",
        null,
        headings.map((text) => h("th", { scope: "col" }, text)),
      ),
    ),
    h(
      "tbody",
      null,
      rows.map(([name, ...cells]) =>
        h(
          "tr",
          null,
          h("th", { scope: "row" }, name),
          cells.map((cell) => h("td", null, cell)),
        ),
      ),
    ),
  );

/** `options` are `[value, text]` pairs. */
export const select = (attributes, options, chosen) =>
  h(
    "select",
    attributes,
    options.map(([value, text]) =>
      Object.assign(h("option", { selected: value === chosen }, text), { value }),
    ),
  );

export const labelled = (text, control) =>
  h("div", { class: "inline" }, h("label", { for: control.id }, text), control);

export function field(label, control, help) {
  if (help) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h(
    "div",
    { class: "field" },
    h("label", { for: control.id }, label),
    control,
    help && h("p", { class: "hint", id: `${control.id}-hint` }, help),
  );
}

export const numberInput = (id, attributes) => h("input", { id, type: "number", ...attributes });

export const numberIn = (input) => (input.value === "" ? undefined : input.valueAsNumber);

/** Fields that are offered together, or not at all. */
export const group = (...fields) => h("fieldset", { class: "stack" }, fields);

/** A field that is hidden must be disabled too, or its fault would stop the form unseen. */
export function offer(fields, isOffered) {
  fields.hidden = !isOffered;
  fields.disabled = !isOffered;
}

export const textInput = (id, attributes) => h("input", { id, autocomplete: "off", ...attributes });

/** A checkbox or a radio button, with its text. */
export const choice = (control, title, help) =>
  h("label", { class: "choice" }, control, h("span", null, title, help && h("small", null, help)));

/** What the address says to search for. */
export const searched = () => currentRoute().params.search ?? "";

export const searchBox = ({ keys }, attributes) =>
  h("input", {
    type: "search",
    "aria-label": `Search ${keys}`,
    placeholder: `Search ${keys}`,
    maxlength: 512,
    ...attributes,
  });

/** The address keeps its text, and a link with a search opens at it. */
export const keptSearchBox = (words, onSearch) =>
  searchBox(words, {
    value: searched(),
    "data-first": Boolean(searched()),
    oninput({ target }) {
      remember({ search: target.value });
      onSearch(target.value);
    },
  });

export const statusBadge = ({ closed }) =>
  h("span", { class: closed ? "badge" : "badge live" }, closed ? "Closed" : "Collecting");

export const backToList = () => h("a", { class: "back", href: link("") }, "Collections");

/** The page that an address asks for, from 1. */
export const pageNumber = (text) => (/^[1-9]\d{0,5}$/.test(text) ? Number(text) : 1);

export function pager(page, size, total, onTurn) {
  const pages = Math.ceil(total / size);
  // Not `disabled`, which would drop the keyboard's focus on reaching the last page.
  const turn = (text, to) => {
    const possible = to >= 1 && to <= pages;
    const onclick = () => possible && onTurn(to);
    return h("button", { id: `page-${text}`, "aria-disabled": String(!possible), onclick }, text);
  };
  const [first, last] = [(page - 1) * size + 1, Math.min(page * size, total)];
  return h(
    "div",
    { class: "pager" },
    hint(`${count(first)}–${count(last)} of ${count(total)}`),
    pages > 1 && actionRow(turn("Previous", page - 1), turn("Next", page + 1)),
  );
}
