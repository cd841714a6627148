/** From the stored totals to one report for each finished round that has a mark. */

import { addressOf } from "../address.js";
import { checkBudget } from "../budget.js";
import { because, reasonOf, toReason } from "../errors.js";
import { addEntry, changeLedger, standingEntry } from "../ledger.js";
import type { Offers } from "../offers.js";
import type { Settings } from "../options.js";
import { readPairs } from "../pairs.js";
import { CLOSED } from "../policy.js";
import { Random } from "../random.js";
import type { RecordedRound } from "../results.js";
import { closesAt, type Period, roundAt } from "../rounds.js";
import { scheduleOf } from "../schedules.js";
import type { Spec } from "../spec.js";
import { readState, type State } from "../stored/state.js";
import { updateTotals } from "../stored/totals.js";
import { HOUR, startOfDay } from "../time.js";
import { byCodePoint } from "../values.js";
import { noteVisits } from "./check-ins.js";
import { pairsOf, type Round, roundsOf } from "./rounds.js";
import type { Day, Totals } from "./totals.js";
import {
  adoptSharedDays,
  eraseIfStopped,
  eraseOverdue,
  markedCollections,
  markToday,
} from "./upkeep.js";

const TOO_LATE = because("too-late", "the round is over");
const ANSWERED = because("already-answered", "the round has a report");
const CLOCK_AHEAD = because("clock-wrong", "the device's clock is ahead", 409);
const NO_PERIOD = because("no-period", "record needs a collection with a period");

/** What became of a round, and whether its totals wait for another try. */
type Outcome = Partial<RecordedRound> & { waits?: boolean };

/** A collection's finished rounds that have not had their turn, the oldest first. */
interface Queue {
  spec: Spec;
  rounds: Round[];
}

/** Why this round, which the device takes to be finished, gets no report now. */
function obstacle(settings: Settings, state: State, spec: Spec, round: Round): Outcome | undefined {
  const isAnswered = round.days.some(
    (day) => day.mark && standingEntry(settings, state, spec, day.time),
  );
  if (isAnswered) return { reason: ANSWERED };
  if (spec.closed) return { reason: reasonOf(CLOSED) };
  const { serverTime } = spec;
  const closes = closesAt(spec.period!, spec.graceHours, round.start);
  if (serverTime === undefined) {
    // The device's clock may be wrong, so its word alone erases nothing.
    return settings.now() >= closes ? { reason: TOO_LATE, waits: true } : undefined;
  }
  if (serverTime + HOUR < round.end) return { reason: CLOCK_AHEAD, waits: true };
  return serverTime >= closes ? { reason: TOO_LATE } : undefined;
}

/** Saves one round's report, or says why not; undefined if the client is stopped. */
async function report(settings: Settings, spec: Spec, round: Round): Promise<Outcome | undefined> {
  try {
    return await changeLedger(settings, spec, (state): Outcome => {
      const outcome = obstacle(settings, state, spec, round);
      if (outcome) return outcome;
      checkBudget(settings, state, spec);
      const { pairs, fitting } = readPairs(spec, pairsOf(round.days), true);
      const answer = { time: round.start, labels: round.labels!, pairs };
      addEntry(settings, state, spec, answer, "pending");
      return fitting;
    });
  } catch (error) {
    const reason = toReason(error);
    return { reason, waits: reason.code === "budget" };
  }
}

/** The queue whose collection has gone longest without a report, so that a short budget is shared. */
function nextInTurn({ url }: Settings, { entries }: State, queues: Queue[]): Queue {
  const latest = new Map<string, number>();
  entries.forEach((entry, index) => {
    if (entry.url === url) latest.set(entry.collection, index);
  });
  const placeOf = ({ spec }: Queue) => latest.get(spec.id) ?? -1;
  const oldest = Math.min(...queues.map(placeOf));
  const tied = queues.filter((queue) => placeOf(queue) === oldest);
  return tied[new Random().below(tied.length)]!;
}

/** One flush's work on the totals. What it has found stays readable if the storage fails midway. */
export class Reporter {
  /** Whether marks for this server remain. */
  hasMarks = false;
  readonly #settings: Settings;
  #recorded: RecordedRound[] = [];

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  get recorded(): RecordedRound[] {
    return this.#recorded.sort(
      (a, b) =>
        byCodePoint(a.collection, b.collection) || byCodePoint(a.round ?? "", b.round ?? ""),
    );
  }

  async run(background: boolean, offers: Offers): Promise<void> {
    const totals = await this.#tidy(background);
    if (this.#settings.checkIn) await noteVisits(this.#settings, totals);
    const specs: Spec[] = [];
    for (const collection of [...markedCollections(totals, this.#settings.url)].sort()) {
      const spec = await this.#specIfDue(collection, totals, offers);
      if (spec) specs.push(spec);
    }
    if (specs.length) await this.#reportInTurns(specs);
    // This comes last, so that the server's clock and a lengthened grace have had their say.
    if (totals.days().length) await this.#eraseOverdue();
  }

  #list(collection: string, round: string | null, outcome: Partial<RecordedRound>): void {
    this.#recorded.push({ collection, round, reason: null, leftOut: [], clamped: [], ...outcome });
  }

  async #update(change?: (totals: Totals) => unknown): Promise<Totals> {
    const { store, url } = this.#settings;
    const totals = await updateTotals(store, async (saved) => {
      this.hasMarks = markedCollections(saved, url).size > 0;
      await change?.(saved);
    });
    this.hasMarks = markedCollections(totals, url).size > 0;
    return totals;
  }

  /** Marks today, and erases what may not be kept. */
  async #tidy(background: boolean): Promise<Totals> {
    const settings = this.#settings;
    const totals = await this.#update(async (saved) => {
      if (eraseIfStopped(settings, await readState(settings), saved)) return;
      if (!background) markToday(settings, saved);
      saved.useOn(startOfDay(settings.now()));
    });
    return adoptSharedDays(settings, totals);
  }

  async #eraseOverdue(): Promise<void> {
    const state = await readState(this.#settings);
    let overdue: Day[] = [];
    await this.#update((saved) => {
      overdue = eraseOverdue(state, saved);
    });
    for (const { url, collection, time, mark } of overdue) {
      const period = state.schedules?.[addressOf(url, collection)]?.period;
      if (url !== this.#settings.url || !mark || !period) continue;
      const round = roundAt(period, time);
      this.#recorded = this.#recorded.filter(
        (item) => item.collection !== collection || item.round !== round,
      );
      this.#list(collection, round, { reason: TOO_LATE });
    }
  }

  #finishedRounds(collection: string, period: Period, totals: Totals): Round[] {
    const { url, now } = this.#settings;
    const rounds = roundsOf(period, totals.days(url, collection));
    return rounds.filter(({ labels, end }) => labels && end <= now());
  }

  /**
   * The server's spec, if a round may be finished. A report made from a cached one would be paid
   * for, and might never count.
   */
  async #specIfDue(collection: string, totals: Totals, offers: Offers): Promise<Spec | undefined> {
    const settings = this.#settings;
    const schedule = await scheduleOf(settings, collection);
    if (schedule && !this.#finishedRounds(collection, schedule.period, totals).length) return;
    const offer = await offers.get(collection);
    if (offer.spec?.period) return offer.spec;
    const reason = offer.spec ? NO_PERIOD : offer.reason;
    if (!reason) return;
    this.#list(collection, null, { reason });
    // A collection that was never seen may be yet to come.
    const isDeleted = reason.code === "not-found" && schedule;
    if (isDeleted || reason === NO_PERIOD) {
      await this.#update((saved) => saved.erase(saved.days(settings.url, collection)));
    }
  }

  async #reportInTurns(specs: Spec[]): Promise<void> {
    const settings = this.#settings;
    // While the specs were on their way, another tab or an opt-out may have erased some days.
    const totals = await this.#update();
    const queues = specs.map((spec) => ({
      spec,
      rounds: this.#finishedRounds(spec.id, spec.period!, totals),
    }));
    for (;;) {
      const waiting = queues.filter(({ rounds }) => rounds.length > 0);
      if (!waiting.length) return;
      const { spec, rounds } = nextInTurn(settings, await readState(settings), waiting);
      const round = rounds.shift()!;
      const outcome = await report(settings, spec, round);
      if (!outcome) return;
      const { waits, ...item } = outcome;
      this.#list(spec.id, round.name, item);
      if (!waits) await this.#erase(spec, round);
    }
  }

  /** Erases a settled round, and the earlier ones that have no mark. */
  async #erase({ id, period }: Spec, settled: Round): Promise<void> {
    await this.#update((saved) => {
      for (const { start, labels, days } of roundsOf(period!, saved.days(this.#settings.url, id))) {
        if (start === settled.start || (start < settled.start && !labels)) saved.erase(days);
      }
    });
  }
}
