/** What the figures of an answer are called, and what they cover. The server has the words. */

import { count, counted, exact } from "./format.js";
import { visible } from "./key-name.js";

/** Whether a fixed cap may have left the figures too low. Some questions have one answer. */
export const isCapped = ({ covers, kind }) =>
  covers === "kept pairs" && !["choice", "survey"].includes(kind);

export const hasOneKey = ({ kind }) => ["yes-no", "number"].includes(kind);

export const takesOneKey = ({ kind, max_pairs: cap, auto_cap: isAutomatic }) =>
  !["use", "amount"].includes(kind) || (cap === 1 && !isAutomatic);

const shown = (texts) =>
  Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, visible(text)]));

export const labelsOf = ({ wording }) => shown(wording.labels);

export const meaningsOf = ({ wording }) => shown(wording.meanings);

/** For a key that was added after some reports had been made, or is still being counted. */
export function fewerReports(row, { reports, counting }) {
  if (row.reports >= reports) return null;
  const cause = counting ? "Still counting" : "Added later";
  return `${cause}: from ${count(row.reports)} of ${counted(reports, "report")}`;
}

export const capText = (cap) => (cap === null ? "None" : exact(cap));
