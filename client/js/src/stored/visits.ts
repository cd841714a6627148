/** What check-ins remember of a collection. None of it depends on a key or a weight. */

/** A day of use whose check-in has not arrived. Every try sends the same `id`. */
export interface Visit {
  id: string;
  day: number;
  labels: Record<string, string>;
}

/** A day is the time at which it starts, and lists run from the oldest. */
export interface Visits {
  /** The earlier days of use that `age` and `away` are counted from. */
  used: number[];
  /** A day of the latest round whose check-in is done with. */
  checked?: number;
  waiting: Visit[];
}

export function settleOldest(visits: Visits): void {
  const { day } = visits.waiting.shift()!;
  visits.used = [Math.min(...visits.used, day), Math.max(...visits.used, day)];
  visits.checked = day;
}

/** Drops the check-ins that wait. One may have arrived, so its round gets no other. */
export function giveUp(saved: Record<string, Visits> = {}): void {
  for (const visits of Object.values(saved)) {
    while (visits.waiting.length) settleOldest(visits);
  }
}
