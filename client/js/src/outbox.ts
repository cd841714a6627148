/** Delivery of saved reports. */

import { isOffline, isOutage } from "./http.js";
import { isDiscarded } from "./ledger.js";
import type { Settings } from "./options.js";
import { isReceipt, postReport } from "./server.js";
import { readState, type Saved, type State, updateState } from "./stored/state.js";
import { backOff, timeUntil } from "./time.js";

export const FIRST_BACK_OFF = 5000;

/** The entry's current copy, or a new one if the storage has been cleared meanwhile. */
const latest = ({ entries }: State, saved: Saved): Saved =>
  entries.find(
    ({ url, collection, round }) =>
      url === saved.url && collection === saved.collection && round === saved.round,
  ) ?? { ...saved };

/** Only this server's reports: the token is not for any other. */
export const reportsThatAre = (status: Saved["status"], { url }: Settings, state: State): Saved[] =>
  state.entries.filter((entry) => entry.url === url && entry.status === status);

/** Sends a saved report, and saves how that went; undefined if the client is stopped. */
export async function deliver(
  settings: Settings,
  saved: Saved,
  tries: number,
): Promise<Saved | undefined> {
  const answer = await postReport(settings, saved, tries);
  if (!answer) return undefined;
  let outcome: Pick<Saved, "status" | "problem" | "reason">;
  if (answer.problem) outcome = { status: "refused", problem: answer.problem, reason: null };
  else if (isReceipt(answer)) outcome = { status: "sent", problem: null, reason: null };
  else outcome = { status: "pending", problem: null, reason: answer.reason };
  try {
    return await updateState(settings, (state) => {
      const entry = latest(state, saved);
      // Another tab may have had its receipt or discarded it, and that stands.
      return entry.status === "sent" || isDiscarded(entry) ? entry : Object.assign(entry, outcome);
    });
  } catch (error) {
    // The report is in the outbox already, so a full storage loses only the reason.
    if (outcome.status !== "pending") throw error;
    return { ...saved, ...outcome };
  }
}

/** How long a pending report must wait. A new connection ends the back-off, but not Retry-After. */
export function waitOf(settings: Settings, state: State, saved: Saved, reconnected: boolean) {
  const now = settings.now();
  const pause = timeUntil(state.holds[settings.url], now);
  return reconnected ? pause : Math.max(pause, timeUntil(saved.retryAt, now));
}

function putOff(settings: Settings, reports: Saved[]): Promise<void> {
  return updateState(settings, (state) => {
    for (const saved of reports) {
      const entry = latest(state, saved);
      entry.retryAt = settings.now() + backOff(entry.failures, FIRST_BACK_OFF);
      entry.failures += 1;
    }
  });
}

/** Sends the reports whose wait is over, and adds each that is sent or refused to `settled`. */
export async function deliverDue(
  settings: Settings,
  reconnected: boolean,
  tries: number,
  settled: Saved[],
): Promise<void> {
  const state = await readState(settings);
  const pending = reportsThatAre("pending", settings, state);
  const due = pending.filter((saved) => waitOf(settings, state, saved, reconnected) === 0);
  for (const [index, saved] of due.entries()) {
    const entry = await deliver(settings, saved, tries);
    if (!entry) return;
    if (entry.status !== "pending") {
      settled.push(entry);
      continue;
    }
    const reason = entry.reason!;
    // A try that never left an offline device cost the server nothing.
    if (reason.status === null && isOffline()) return;
    // A fault in one collection must not hold up the others, but an outage does.
    if (isOutage(reason)) return putOff(settings, due.slice(index));
    await putOff(settings, [saved]);
  }
}
