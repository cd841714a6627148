import { DAY, HOUR, startOfDay } from "./time.js";

/** From the finest to the coarsest. Null is a single round, which never ends. */
export const PERIODS = ["day", "week", "month", null] as const;
export type Period = "day" | "week" | "month";

const WEEK = 7 * DAY;

export const isFiner = (period: Period | null, than: Period): boolean =>
  PERIODS.indexOf(period) < PERIODS.indexOf(than);

/** When the round that holds this time starts, and when the next one does. */
export function roundSpan(period: Period, time: number): { start: number; end: number } {
  const day = startOfDay(time);
  if (period === "day") return { start: day, end: day + DAY };
  const date = new Date(day);
  if (period === "week") {
    const daysSinceMonday = (date.getUTCDay() + 6) % 7;
    const start = day - daysSinceMonday * DAY;
    return { start, end: start + WEEK };
  }
  const year = date.getUTCFullYear();
  const month = date.getUTCMonth();
  return { start: Date.UTC(year, month), end: Date.UTC(year, month + 1) };
}

/** The name of the UTC day, ISO week or month that holds this time. */
export function roundAt(period: Period | null, time: number): string | null {
  if (period === null) return null;
  const date = new Date(time).toISOString();
  if (period === "day") return date.slice(0, "2030-01-31".length);
  if (period === "month") return date.slice(0, "2030-01".length);
  // An ISO week belongs to the year of its Thursday.
  const thursday = roundSpan("week", time).start + 3 * DAY;
  const year = new Date(thursday).getUTCFullYear();
  const week = Math.floor((thursday - Date.UTC(year, 0)) / WEEK) + 1;
  return `${year}-W${String(week).padStart(2, "0")}`;
}

export function periodOfRound(name: string): Period {
  if (name.includes("W")) return "week";
  return name.length === "2030-01".length ? "month" : "day";
}

export function startOfRound(name: string): number {
  const [year, week] = name.split("-W");
  if (!week) return Date.parse(name);
  // The fourth of January always lies in the first week.
  return roundSpan("week", Date.UTC(Number(year), 0, 4)).start + (Number(week) - 1) * WEEK;
}

/** When the server stops taking reports for the round that holds this time. */
export const closesAt = (period: Period, graceHours: number, time: number): number =>
  roundSpan(period, time).end + Math.max(graceHours, 1) * HOUR;
