/** Reports the finished rounds, sends what is due, and says when to come back. */

import { because, type Reason, TercetError } from "./errors.js";
import { isOffline } from "./http.js";
import { toEntry } from "./ledger.js";
import { Offers } from "./offers.js";
import type { Settings } from "./options.js";
import { deliverDue, FIRST_BACK_OFF, reportsThatAre, waitOf } from "./outbox.js";
import { sendCheckIns } from "./recording/check-ins.js";
import { Reporter } from "./recording/reporter.js";
import type { FlushResult } from "./results.js";
import { TRIES } from "./server.js";
import {
  emptyState,
  isStopped,
  readState,
  type Saved,
  type State,
  updateState,
} from "./stored/state.js";
import { backOff, MINUTE, timeUntil, untilTomorrow } from "./time.js";

export interface FlushOptions {
  /** The app is not in use just now, so this call does not make today count as a day of use. */
  background?: boolean | undefined;
}

/** While offline nothing is put off, and a caller's timer must not spin on a wait of 0. */
const OFFLINE_WAIT = 5000;

/** Depends on the marks, the outbox and the clock, and never on a key. */
function retryIn(settings: Settings, state: State, reporter: Reporter): number | null {
  const pending = reportsThatAre("pending", settings, state);
  const hasWork = settings.inUse.size > 0 || reporter.hasMarks || pending.length > 0;
  if (!hasWork || isStopped(settings, state)) return null;
  const now = settings.now();
  const waits = pending.map((saved) => waitOf(settings, state, saved, false));
  const failures = state.failures?.[settings.url];
  if (failures) {
    const hold = timeUntil(state.holds[settings.url], now);
    waits.push(Math.max(backOff(failures - 1, FIRST_BACK_OFF), hold));
  }
  // An app that stays open must mark every day.
  const soonest = Math.min(untilTomorrow(now), ...waits);
  return isOffline() ? Math.max(soonest, OFFLINE_WAIT) : soonest;
}

async function countFailures(settings: Settings, { away }: Offers): Promise<void> {
  const earlier = (await readState(settings)).failures?.[settings.url] ?? 0;
  const count = away ? earlier + 1 : 0;
  if (count === earlier) return;
  await updateState(settings, (state) => {
    state.failures = { ...state.failures, [settings.url]: count };
  });
}

export async function flush(
  settings: Settings,
  { background = false, reconnected = false },
): Promise<FlushResult> {
  let reason = null as Reason | null;
  /** A failing storage ends one step, and is told in the result. */
  async function step<T>(task: () => Promise<T>): Promise<T | undefined> {
    try {
      return await task();
    } catch (error) {
      if (!(error instanceof TercetError) || error.code !== "state") throw error;
      reason ??= because("state", error.message);
      return undefined;
    }
  }

  // A browser may announce a connection a moment before it works.
  const tries = reconnected ? TRIES : 1;
  const reporter = new Reporter(settings);
  const offers = new Offers(settings, tries);
  const settled: Saved[] = [];
  await step(() => reporter.run(background, offers));
  await step(() => deliverDue(settings, reconnected, tries, settled));
  for (const saved of settled) await step(() => offers.renew(saved));
  // After the reports, which a server without check-ins must get all the same.
  if (settings.checkIn) await step(() => sendCheckIns(settings, offers));
  await step(() => countFailures(settings, offers));
  const state = (await step(() => readState(settings))) ?? emptyState();

  let retryInMs = retryIn(settings, state, reporter);
  if (retryInMs !== null && reason) retryInMs = MINUTE;
  const newlyRefused = settled.filter(({ status }) => status === "refused").map(toEntry);
  return {
    sent: settled.filter(({ status }) => status === "sent").map(toEntry),
    pending: reportsThatAre("pending", settings, state).map(toEntry),
    refused: newlyRefused,
    newlyRefused,
    allRefused: reportsThatAre("refused", settings, state).map(toEntry),
    recorded: reporter.recorded,
    retryInMs,
    reason,
  };
}
