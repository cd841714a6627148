/** Names of rounds, and of ranges of them such as 2030-W01..2030-W04. */

export const PERIODS = { day: "Daily", week: "Weekly", month: "Monthly" };
const DAY = 86_400_000;
const NAMES = { day: /^\d{4}-\d\d-\d\d$/, week: /^\d{4}-W\d\d$/, month: /^\d{4}-\d\d$/ };

/** Counts rounds, so that those without reports keep their place. */
export function roundNumber(period, name) {
  const [year, part, day] = name.match(/\d+/g).map(Number);
  if (period === "month") return 12 * year + part;
  if (period === "day") return Date.UTC(year, part - 1, day) / DAY;
  // ISO week 1 holds 4 January. Day 0 of the epoch was a Thursday, 3 days into its week.
  return Math.floor((Date.UTC(year, 0, 4) / DAY + 3) / 7) + part;
}

export function roundName(period, number) {
  if (period === "month") return startOf(period, number).toJSON().slice(0, 7);
  if (period === "day") return startOf(period, number).toJSON().slice(0, 10);
  // A week belongs to the year of its Thursday.
  const year = new Date(7 * (number - 1) * DAY).getUTCFullYear();
  return `${year}-W${String(number - roundNumber(period, `${year}-W00`)).padStart(2, "0")}`;
}

/** The first and last round of a range. A single round is both. */
export function ends(range) {
  const [first, last = first] = range.split("..");
  return [first, last];
}

export const rangeOf = (first, last) => (first === last ? first : `${first}..${last}`);

/** The `length` rounds that end with `last`. */
export const rangeEnding = (period, last, length) =>
  rangeOf(roundName(period, roundNumber(period, last) - length + 1), last);

/** As many rounds as `range` has, just before it. */
export function rangeBefore(period, range) {
  const [first, last] = ends(range).map((name) => roundNumber(period, name));
  return rangeEnding(period, roundName(period, first - 1), last - first + 1);
}

/** The first moment of a round, by its number. */
function startOf(period, number) {
  if (period === "month") return new Date(Date.UTC(2000, number - 24_001));
  return new Date(DAY * (period === "day" ? number : 7 * (number - 1) - 3));
}

const periodOf = (name) => Object.keys(NAMES).find((period) => NAMES[period].test(name));

export const isRoundLike = (text, name) => periodOf(text) === periodOf(name);

const calendar = (options) =>
  new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", month: "short", ...options });
const DAYS = calendar({ day: "numeric", year: "numeric" });
const MONTHS = calendar({ year: "numeric" });

/** The day on which a round starts, or the one so many rounds `later`. */
export function firstDay(name, later = 0) {
  const period = periodOf(name);
  return DAYS.format(startOf(period, roundNumber(period, name) + later));
}

/** For an axis. */
export function shortDate(name) {
  const period = periodOf(name);
  const format = period === "month" ? MONTHS : calendar({ day: "numeric" });
  return format.format(startOf(period, roundNumber(period, name)));
}

/** A round, or a range of them, by the calendar. An address can also hold such as "last:4". */
export function rangeText(range) {
  const [first, last] = ends(range);
  const period = periodOf(first);
  if (!period || periodOf(last) !== period) return range;
  const start = startOf(period, roundNumber(period, first));
  const end = startOf(period, roundNumber(period, last) + 1) - DAY;
  // Browsers differ in the spaces around the dash.
  return (period === "month" ? MONTHS : DAYS).formatRange(start, end).replace(/\s*–\s*/, " – ");
}

/** As an option. A week keeps its number, by which the command line and downloads know it. */
export const roundOption = (name) => [
  name,
  periodOf(name) === "week" ? `${rangeText(name)} (${name.slice(-3)})` : rangeText(name),
];

/** A sentence of the server's, with dates in place of the names of weeks. */
export const withDates = (text) =>
  text.replace(/\b(\d{4}-W\d\d)(?: to (\d{4}-W\d\d))?\b/g, (_, first, last, at) => {
    if (last) return rangeText(rangeOf(first, last)).replace("–", "to");
    const startsSentence = /(^|\. )$/.test(text.slice(0, at));
    return `${startsSentence ? "The" : "the"} week of ${firstDay(first)}`;
  });
