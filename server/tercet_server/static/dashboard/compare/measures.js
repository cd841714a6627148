/** How a difference between two sides is drawn and written. */

import * as format from "../format.js";
import { isCapped, labelsOf } from "../labels.js";
import { inUnit } from "../words.js";

const signed = (text, value) => (value > 0 ? `+${text}` : text);

/** `isKnown(difference)` says whether it is worth a figure. It cannot exceed `most` either way. */
function differenceOf(most, isKnown, scale = 1) {
  const limits = [-most, most];
  const interval = (difference) =>
    isKnown(difference) ? format.possible(difference, limits) : null;
  return {
    span: [0],
    isKnown,
    interval,
    text: (difference) =>
      isKnown(difference)
        ? format.total(interval(difference), { scale, signed: true, limits })
        : format.NOT_KNOWN,
  };
}

/** A difference says nothing if its interval is longer than `width`, unless it stands out. */
const isWithin = ({ estimate, low, high, significant }, width) =>
  estimate !== null && (significant || high - low <= width);

function shareDifference(found) {
  const prefix = isCapped(found) ? "at least " : "";
  return {
    ...differenceOf(1, (difference) => isWithin(difference, 1), 100),
    field: "frequency",
    noun: found.kind === "yes-no" ? "share who say yes" : "share",
    unit: "percentage points",
    tick: (value) => signed(format.exact(100 * value, 6), value),
    side: (value, difference) => `${prefix}${format.roundedLike(value, difference, [0, 1], 100)}%`,
  };
}

function amountDifference({ words }, found, field) {
  const [least, most] = found.weight_range;
  const isKnown = (difference) => {
    // Nor does one that could be as large as the amounts themselves.
    const size = least >= 0 ? Math.min(difference.first, difference.second) : Infinity;
    return isWithin(difference, Math.min(2 * size, most - least));
  };
  return {
    ...differenceOf(most - least, isKnown),
    field,
    noun: labelsOf(found)[field].replace(/^./, (first) => first.toLowerCase()),
    unit: words.unit,
    tick: (value) => signed(format.compact(value), value),
    side: (value, difference) => format.roundedLike(value, difference, found.weight_range),
  };
}

/** Every figure that this answer of the server compares, by its field. */
export const measuresOf = (collection, found) => ({
  frequency: shareDifference(found),
  ...(found.weights && { mean: amountDifference(collection, found, "mean") }),
  ...(found.banded && { typical: amountDifference(collection, found, "typical") }),
});

/** The share, and the one amount that says most. Rounds from before bands have no typical value. */
export function chartedMeasures(collection, found) {
  const { frequency, mean, typical } = measuresOf(collection, found);
  const hasTypical = typical && found.differences.some((row) => row.typical.estimate !== null);
  return [found.kind !== "number" && frequency, hasTypical ? typical : mean].filter(Boolean);
}

/** Both sides' own figures, as text; null where they are not known. */
export const sides = (measure, difference) =>
  measure.isKnown(difference)
    ? [difference.first, difference.second].map((value) => measure.side(value, difference))
    : null;

/** The second side minus the first. */
export const flipped = ({ estimate, low, high, ...rest }) => ({
  ...rest,
  estimate: -estimate,
  low: -high,
  high: -low,
});

export const withUnit = (measure, difference) =>
  inUnit(format.inline(measure.text(difference)), measure);
