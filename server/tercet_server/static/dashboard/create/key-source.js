/** Reading keys from one text. Where it could be a table, the user says which part is meant. */

import { fill, h } from "../dom.js";
import { visible } from "../key-name.js";
import { choice, field } from "../views/parts.js";
import { keysOfOwnCsv, rowsOf, tableOf } from "./key-file.js";

const MOST_COLUMNS = 30;
const SAMPLED = 3;
const HEADING = /^(?:.*[ _-])?(?:key|name|id|title|feature|event|screen|item)s?$/i;

const isNumber = (cell) => /^[-+]?[\d.,]+%?$/.test(cell?.trim() ?? "");

function looksLikeHeading([first, second], words) {
  const isHeading = (cell, column) =>
    HEADING.test(cell.trim()) ||
    [words.key, words.keys].includes(cell.trim().toLowerCase()) ||
    (column > 0 && !isNumber(cell) && isNumber(second[column]));
  return first.some(isHeading);
}

/** Each way to read a table: its name, its text, and the keys that it takes from some rows. */
function waysToRead(table, lines) {
  const width = table.reduce((most, cells) => Math.max(most, cells.length), 0);
  const column = (_, index) => {
    const read = (from) => table.slice(from).map((cells) => cells[index] ?? "");
    const sample = visible(read(0).slice(0, SAMPLED).join(", "));
    return [`column-${index}`, `Column ${index + 1}: ${sample}`, read];
  };
  return [
    ...(table.length > 1 ? Array.from({ length: Math.min(width, MOST_COLUMNS) }, column) : []),
    ["cells", "Every name, on every line", (from) => table.slice(from).flat()],
    ["lines", "Each whole line, as one name", (from) => lines.slice(from).flat()],
  ];
}

export function keySource(id, words, onChange) {
  const wayControl = h("select", { id: `${id}-way`, onchange: onChange });
  const wayField = field(`Which part holds the ${words.keys}?`, wayControl);
  let isHeadingChosen = false;
  const onchange = () => {
    isHeadingChosen = true;
    onChange();
  };
  const headingBox = h("input", { type: "checkbox", onchange });
  const headingField = choice(headingBox, "The first line is a heading");
  let [own, lines, ways] = [null, [], null];

  function read(text) {
    own = keysOfOwnCsv(text);
    lines = own ? [] : rowsOf(text, "");
    const table = !own && tableOf(text);
    ways = table && waysToRead(table, lines);
    const chosen = wayControl.value;
    const option = ([value, title]) =>
      Object.assign(h("option", { selected: value === chosen }, title), { value });
    fill(wayControl, ways && [["", "Choose…"], ...ways].map(option));
    wayField.hidden = !ways;
    const rows = table || lines;
    headingField.hidden = rows.length < 2;
    if (headingField.hidden) isHeadingChosen = false;
    if (!isHeadingChosen) headingBox.checked = rows.length > 1 && looksLikeHeading(rows, words);
  }

  function keys() {
    // Tercet's own are kept exactly, with any line break or outer space.
    if (own) return own;
    const from = Number(headingBox.checked);
    const [, , take] = ways ? (ways.find(([name]) => name === wayControl.value) ?? []) : [];
    const cells = ways ? (take?.(from) ?? []) : lines.slice(from).flat();
    return cells.map((cell) => cell.trim().normalize()).filter(Boolean);
  }

  read("");
  return {
    element: [wayField, headingField],
    read,
    keys,
    /** The control that still waits for a choice, if any. */
    undecided: () => (ways && !wayControl.value ? wayControl : null),
  };
}
