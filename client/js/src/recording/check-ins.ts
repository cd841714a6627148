/**
 * Telling the server, once a round, that this device is in use. It spends no ε.
 *
 * Like a report, a check-in follows from the marks, and never from the totals.
 */

import { addressOf } from "../address.js";
import { isOutage } from "../http.js";
import { entriesFor } from "../ledger.js";
import type { Offers } from "../offers.js";
import type { Settings } from "../options.js";
import { foreseenRefusal } from "../policy.js";
import { Random } from "../random.js";
import { type Period, roundAt, roundSpan, startOfRound } from "../rounds.js";
import { isReceipt, post } from "../server.js";
import { declaredLabels, type Spec } from "../spec.js";
import { isStopped, readState, type State, updateState } from "../stored/state.js";
import { settleOldest, type Visit, type Visits } from "../stored/visits.js";
import { startOfDay } from "../time.js";
import type { Day, Totals } from "./totals.js";

/** Older days lie beyond the longest round and the longest grace. */
const MOST_WAITING = 122;

const isChecked = ({ checked }: Visits, day: number, period: Period) =>
  checked !== undefined && day < roundSpan(period, checked).end;

/** A collection's visits, and the marks that they lack. */
function findNews(settings: Settings, state: State, totals: Totals, id: string): [Visits, Day[]] {
  const address = addressOf(settings.url, id);
  const today = startOfDay(settings.now());
  const marks = totals.days(settings.url, id).filter(({ mark, time }) => mark && time <= today);
  // What the state shows of the time before the app turned check-ins on.
  const earlierUse = () => {
    const rounds = entriesFor(state, settings, { id }).flatMap(({ round }) => round ?? []);
    const days = [...rounds.map(startOfRound), ...marks.map(({ time }) => time)];
    return days.filter((day) => day < today).sort((a, b) => a - b);
  };
  const visits = state.visits?.[address] ?? { used: earlierUse(), waiting: [] };
  const period = state.schedules?.[address]?.period ?? "day";
  const isNew = ({ time }: Day) =>
    visits.used.every((day) => day < time) &&
    visits.waiting.every(({ day }) => day !== time) &&
    !isChecked(visits, time, period);
  return [visits, marks.filter(isNew)];
}

/** Gives each new day of use its id, before its report erases the mark. */
export async function noteVisits(settings: Settings, totals: Totals): Promise<void> {
  for (const collection of settings.inUse) {
    const [, foreseen] = findNews(settings, await readState(settings), totals, collection);
    if (!foreseen.length) continue;
    await updateState(settings, (state) => {
      if (isStopped(settings, state)) return;
      const [visits, marks] = findNews(settings, state, totals, collection);
      for (const { time, mark } of marks) {
        visits.waiting.push({ id: new Random().hex(16), day: time, labels: mark! });
      }
      visits.waiting.sort((a, b) => a.day - b.day);
      while (visits.waiting.length > MOST_WAITING) settleOldest(visits);
      state.visits = { ...state.visits, [addressOf(settings.url, collection)]: visits };
    });
  }
}

function roundsBetween(period: Period, time: number, start: number): number {
  const most = period === "day" ? 31 : 13;
  let rounds = 0;
  for (; time < start && rounds < most; rounds++) time = roundSpan(period, time).end;
  return rounds;
}

function toBody(spec: Spec, period: Period, { used }: Visits, { id, day, labels }: Visit): string {
  const { start } = roundSpan(period, day);
  const earlier = used.filter((time) => time < start);
  const isNew = earlier.length === 0;
  return JSON.stringify({
    id,
    round: roundAt(period, day),
    segment: declaredLabels(spec, labels),
    age: isNew ? 0 : roundsBetween(period, Math.min(...earlier), start),
    away: isNew ? null : roundsBetween(period, Math.max(...earlier), start),
  });
}

async function sendWaiting(settings: Settings, spec: Spec, offers: Offers): Promise<void> {
  const address = addressOf(settings.url, spec.id);
  const { period, serverTime = Infinity } = spec;
  for (;;) {
    const visits = (await readState(settings)).visits?.[address];
    const visit = visits?.waiting[0];
    if (!visit) return;
    const refusal = foreseenRefusal(spec, visit.day);
    if (period && !refusal && !isChecked(visits, visit.day, period)) {
      const answer = await post(
        settings,
        spec.id,
        "check-ins",
        toBody(spec, period, visits, visit),
      );
      // A server that has no check-ins refuses too, which ends the matter.
      if (!answer || !(answer.problem || isReceipt(answer))) {
        offers.away = answer?.reason;
        return;
      }
    }
    await updateState(settings, (state) => {
      const latest = state.visits?.[address];
      // Another tab may have been first.
      if (latest?.waiting[0]?.id !== visit.id) return;
      // A day that came from a clock far ahead must not count as use.
      if (refusal && serverTime < visit.day) latest.waiting.shift();
      else settleOldest(latest);
    });
  }
}

export async function sendCheckIns(settings: Settings, offers: Offers): Promise<void> {
  const { visits = {} } = await readState(settings);
  for (const address of Object.keys(visits).sort()) {
    const collection = address.split("/").pop()!;
    if (address !== addressOf(settings.url, collection) || !visits[address]!.waiting.length)
      continue;
    // As with totals, the check-ins wait for a spec that the client accepts.
    const { spec } = await offers.get(collection);
    if (spec) await sendWaiting(settings, spec, offers);
    if (offers.away && isOutage(offers.away)) return;
  }
}
