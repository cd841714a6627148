/** The figures of one key: how each is drawn and written, and what stands in for an empty one. */

import * as format from "../format.js";
import { isCapped } from "../labels.js";

/** A cap that the figures do not allow for leaves their upper end unknown. */
function inWords(document, { low, high }, [least, most], options) {
  return format.bounds({ low, high: isCapped(document) ? most : high }, [least, most], options);
}

/** Of a key that is lost in the noise, all that is known is how large it could be. */
function ofKey(document, row, interval, limits, options) {
  const isNoise = !row.significant && !document.reveals_key;
  return isNoise
    ? inWords(document, { ...interval, low: 0 }, limits, options)
    : format.limited(interval, limits, options);
}

export const shareOf = (document) => ({
  name: "share",
  bars: true,
  span: [0],
  interval: ({ frequency }) => (format.isTelling(frequency) ? format.possible(frequency) : null),
  text: (row) => ofKey(document, row, row.frequency, [0, 1], format.PERCENT),
  tick: (value) => format.percent(value, 6),
});

export const peopleText = (document, row) =>
  row.frequency.estimate === null
    ? format.NOT_KNOWN
    : ofKey(document, row, row.degree, [0, row.reports]);

/** The least and the most that so many amounts can add up to. Any of them may be missing. */
export const totalLimits = ({ weight_range: [low, high] }, amounts) => [
  amounts * Math.min(low, 0),
  amounts * Math.max(high, 0),
];

export function totalText(document, row) {
  if (row.frequency.estimate === null) return format.NOT_KNOWN;
  const limits = totalLimits(document, row.reports);
  if (row.weight_informative) return format.limited(row.weight, limits);
  // What a cap cut could move a sum of both signs either way.
  if (limits[0] < 0 && isCapped(document)) return format.NOT_KNOWN;
  return inWords(document, row.weight, limits);
}

/** `name` is "mean", "typical" or "median". */
export const amountOf = ({ weight_range: range }, name) => ({
  name,
  // On the whole range a small difference looks small, but a long tail would leave no room for it.
  span: name === "mean" ? range : [range[0]],
  interval: (row) => (row[name]?.informative ? row[name] : null),
  text: (row) => format.amount(row[name], range),
  tick: format.compact,
});

/** Rounds from before bands were switched on have none. */
export const hasBands = (rows) => rows.some((row) => row.banded_reports > 0);

/** The one amount that says most about these rows, or null for keys only. */
export const leadingAmount = (document, rows) =>
  document.weights ? amountOf(document, hasBands(rows) ? "typical" : "mean") : null;
