/** Figures as text, with no more digits than their intervals support. */

const MOST_DECIMALS = 20;
const FLOAT_ERROR = 1e-6;
const LARGE_UNITS = [
  [12, "T"],
  [9, "B"],
  [6, "M"],
];

function fixed(value, decimals) {
  const digits = Math.min(Math.max(decimals, 0), MOST_DECIMALS);
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value.toLocaleString("en", { ...options, signDisplay: "negative" }).replace("-", "−");
}

const ANY = [-Infinity, Infinity];

const cut = (value, [least, most]) => Math.min(Math.max(value, least), most);

// Without the cut in precision, 0.07 × 100 is a hair above 7 and would be rounded up to 8.
const stepsOf = (value, decimals, round) => round(Number((value * 10 ** decimals).toPrecision(12)));

const roundTo = (value, decimals, round = Math.round) =>
  stepsOf(value, decimals, round) / 10 ** decimals;

/** `decimals` may be negative: −2 rounds to hundreds. Rounding never passes the `limits`. */
function rounded(value, decimals, round = Math.round, limits = ANY) {
  const result = roundTo(value, decimals, round);
  if (cut(result, limits) !== result) return exact(cut(result, limits));
  const steps = stepsOf(value, decimals, round);
  const large = steps !== 0 && LARGE_UNITS.find(([size]) => decimals + size <= 1);
  const [power, unit] = large || [0, ""];
  const places = decimals + power;
  return fixed(places < 0 ? steps * 10 ** -places : steps / 10 ** places, places) + unit;
}

/** The place of the margin's first digit, or of its second where the first is a coarse 1 or 2. */
function decimalsFor(margin) {
  const [digits, exponent] = margin.toExponential(6).split("e");
  return (Number(digits) < 3 ? 1 : 0) - Number(exponent);
}

export const count = (value) => fixed(value, 0);

export const counted = (value, noun, plural = `${noun}s`) =>
  `${count(value)} ${value === 1 ? noun : plural}`;

/** A number that was given rather than estimated. */
export const exact = (value, digits = 15) =>
  value.toLocaleString("en", { maximumSignificantDigits: digits }).replace("-", "−");

export const compact = (value) =>
  Math.abs(value) < 1e4
    ? exact(value, 6)
    : value
        .toLocaleString("en", { notation: "compact", maximumSignificantDigits: 6 })
        .replace("-", "−");

export const percent = (share, digits = 3) => `${exact(100 * share, digits)}%`;

/** Rounded up, so that it never claims more privacy than there is. */
export function epsilonCeiling(value) {
  const near = Number(value.toFixed(3));
  return near >= value ? near : Number((near + 0.001).toFixed(3));
}

export const epsilon = (value) => String(epsilonCeiling(value));

export const margin = (value) => rounded(value, decimalsFor(value), Math.ceil);

const words = (text) => ({ value: "", spread: text });

export const NOT_KNOWN = words("not known");

export const PERCENT = { scale: 100, unit: "%" };

/**
 * An estimate and its interval, as `{ value: "1,230", spread: "± 40" }`. One that reaches further
 * to one side is given by its ends, rounded outwards: `{ value: "7.3", spread: "(6.5 to 9.8)" }`.
 */
export function total(interval, { scale = 1, unit = "", signed = false, limits = ANY } = {}) {
  if (interval.estimate === null || interval.low === null) return NOT_KNOWN;
  const [centre, low, high, least, most] = [
    interval.estimate,
    interval.low,
    interval.high,
    ...limits,
  ].map((value) => scale * value);
  const sign = (text) => (signed && /^[\d,.]*[1-9]/.test(text) ? `+${text}` : text);
  const reach = (high - low) / 2;
  if (!reach) {
    const digits = Number.isInteger(centre) ? undefined : 3;
    return { value: sign(exact(centre, digits)) + unit, spread: "" };
  }
  const decimals = decimalsFor(reach);
  const write = (value, round) => sign(rounded(value, decimals, round, [least, most]));
  const shownCentre = roundTo(centre, decimals);
  const shownReach = roundTo(reach, decimals, Math.ceil);
  const isEven = Math.abs(low + reach - centre) <= reach * FLOAT_ERROR;
  const fits = shownCentre - shownReach >= least && shownCentre + shownReach <= most;
  return {
    value: write(centre) + unit,
    spread:
      isEven && fits
        ? `± ${margin(reach)}`
        : `(${write(low, Math.floor)} to ${write(high, Math.ceil)})`,
  };
}

/** The interval within its limits, whatever noise did to it. Null where there is no estimate. */
export function possible({ estimate, low, high }, limits = [0, 1]) {
  if (estimate === null) return null;
  return { estimate: cut(estimate, limits), low: cut(low, limits), high: cut(high, limits) };
}

/** As finely as `reach` supports, but never so coarsely that a small amount becomes 0. */
function amountDecimals(value, reach) {
  const firstDigit = value ? -Math.floor(Math.log10(Math.abs(value))) : 0;
  return reach > 0 && reach < Infinity ? Math.max(firstDigit, decimalsFor(reach)) : firstDigit;
}

/** For an estimate that means nothing: those ends of its interval that say more than the limits. */
export function bounds({ low, high }, [least, most], { scale = 1, unit = "" } = {}) {
  if (low === null || high === null) return NOT_KNOWN;
  if (high <= least) return words(`near ${exact(scale * least)}${unit}`);
  if (low >= most) return words(`near ${exact(scale * most)}${unit}`);
  const reach = (scale * (Math.min(high, most) - Math.max(low, least))) / 2;
  const end = (value, round) => {
    const decimals = amountDecimals(scale * value, reach);
    const shown = roundTo(scale * value, decimals, round);
    const tells = shown > scale * least && shown < scale * most;
    return tells && rounded(shown, decimals) + unit;
  };
  const [from, to] = [end(low, Math.floor), end(high, Math.ceil)];
  if (from && to) return words(`${from} to ${to}`);
  if (from) return words(`over ${from}`);
  return to ? words(`under ${to}`) : NOT_KNOWN;
}

/** Whether an interval leaves open at most half of what is possible, and is itself possible. */
export function isTelling(interval, [least, most] = [0, 1]) {
  const found = possible(interval, [least, most]);
  if (!found || interval.high < least || interval.low > most) return false;
  return found.high - found.low <= (most - least) / 2;
}

/** A figure that cannot lie outside its `limits`. An estimate that does gives way to its bounds. */
export const limited = (interval, limits, options) =>
  isTelling(interval, limits) && cut(interval.estimate, limits) === interval.estimate
    ? total(possible(interval, limits), { ...options, limits })
    : bounds(interval, limits, options);

export const share = (interval) => limited(interval, [0, 1], PERCENT);

/** A mean, a typical value or a percentile, of weights in `limits`. */
export function amount(interval, limits) {
  if (!interval.informative) return bounds(interval, limits);
  const { estimate, low, high } = interval;
  const reach = (high - low) / 2;
  if (!(low > 0 && low < reach)) return total(interval, { limits });
  const write = (value, round) => rounded(value, amountDecimals(value, reach), round, limits);
  const ends = `${write(low, Math.floor)} to ${write(high, Math.ceil)}`;
  return { value: write(estimate), spread: `(${ends})` };
}

/** The unit goes after the estimate or, where there is none, after the bounds. */
export function withUnit(figure, unit) {
  if (!unit || figure === NOT_KNOWN) return figure;
  const part = figure.value ? "value" : "spread";
  return { ...figure, [part]: `${figure[part]} ${unit}` };
}

export const inline = ({ value, spread }) => `${value} ${spread}`.trim();

/** A figure without an interval of its own, rounded like the one whose interval is given. */
export function roundedLike(value, { low, high }, limits, scale = 1) {
  const reach = (scale * (high - low)) / 2;
  const scaled = scale * cut(value, limits);
  if (!(reach > 0)) return exact(scaled, 3);
  const scaledLimits = limits.map((limit) => scale * limit);
  return rounded(scaled, decimalsFor(reach), Math.round, scaledLimits);
}

/** Hours, as whole days where they are. */
export const duration = (hours) =>
  hours && hours % 24 === 0 ? counted(hours / 24, "day") : counted(hours, "hour");

export const range = ([low, high]) => `${exact(low)} to ${exact(high)}`;
