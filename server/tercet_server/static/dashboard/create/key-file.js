/** The text of a file, and the rows and cells in it. */

const MAX_FILE_BYTES = 128 * 2 ** 20;
const SEPARATORS = ["\t", ";", "|", ","];
const OWN_HEADER = /^"?key"?,(?:[^\r\n]*,)?"?(?:degree"?(?:,|\r|\n|$)|frequency)/;
// Tercet puts an apostrophe before a key that a spreadsheet would run as a formula.
const SHIELDED = /^'(?='*(?:[\t\r]|\s*[=+\-@]))/;

/** As in CSV, a quoted cell may hold separators and line breaks. With "", a row has one cell. */
export function rowsOf(text, separator) {
  const quotedOrBare = ` *"((?:[^"]|"")*)" *|([^${separator}\\r\\n]*)`;
  const cell = new RegExp(`(?:${quotedOrBare})([${separator}]|\\r\\n?|\\n|$)`, "gy");
  const rows = [[]];
  for (const [, quoted, bare, end] of text.matchAll(cell)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? bare);
    if (!end) break;
    if (end !== separator) rows.push([]);
  }
  return rows.filter((cells) => cells.some((one) => one.trim()));
}

/** By the separator that splits the most lines. Null if none splits any. */
export function tableOf(text) {
  const split = (rows) => rows.filter((cells) => cells.length > 1).length;
  const [best] = SEPARATORS.filter((separator) => text.includes(separator))
    .map((separator) => rowsOf(text, separator))
    .sort((one, other) => split(other) - split(one));
  return best && split(best) ? best : null;
}

/** The first column of a CSV of Tercet's own, or null for any other text. */
export function keysOfOwnCsv(text) {
  if (!OWN_HEADER.test(text)) return null;
  const [, ...rows] = rowsOf(text, ",");
  return rows.map(([key]) => key.replace(SHIELDED, ""));
}

/** The text of a UTF-8 or UTF-16 file. A guess at another encoding could change the keys. */
export async function readText(file) {
  if (file.size > MAX_FILE_BYTES) throw new Error("This file is too large for a list of keys.");
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()];
  const refusal =
    "This file is not UTF-8 text. Save it as that, or use “tercet collections create”, which " +
    "also reads spreadsheets and older encodings.";
  let text;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new Error(refusal, { cause });
  }
  if (text.includes("\0")) throw new Error(refusal);
  return text;
}
