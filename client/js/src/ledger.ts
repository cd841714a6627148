/** The rule of one report per server, collection and round. */

import { budget, checkBudget } from "./budget.js";
import { attempt, because, check, reasonOf, TercetError } from "./errors.js";
import type { Pair } from "./mechanisms/mechanism.js";
import { checkPairs } from "./misfits.js";
import type { Settings } from "./options.js";
import { readPairs } from "./pairs.js";
import { foreseenRefusal } from "./policy.js";
import type { Labels } from "./recording/totals.js";
import type { Fitting, Ledger, LedgerEntry } from "./results.js";
import { PERIODS, roundAt } from "./rounds.js";
import { declaredLabels, perturb, type Spec } from "./spec.js";
import { hasOptedOut, isStopped, readState, updateState } from "./stored/state.js";
import type { Saved, State } from "./stored/state.js";
import { sharedStore } from "./stored/store.js";

export const DISCARDED = because("discarded", "the participant opted out before it was sent");
export const isDiscarded = ({ reason }: Saved): boolean => reason?.code === DISCARDED.code;

/** A copy for the app, which shares no object with the state. */
export function toEntry(saved: Saved): LedgerEntry {
  const { url, collection, round, epsilon, created, status, report, problem } = saved;
  const failure = status === "pending" || isDiscarded(saved) ? saved.reason : null;
  const reason = problem ? reasonOf(problem) : failure;
  return {
    url,
    collection,
    round,
    revision: saved.revision ?? 1,
    segment: { ...saved.segment },
    epsilon,
    created,
    status,
    report: report && { ...report },
    reason: reason ? { ...reason } : null,
    problem: problem && { ...problem },
    refusal: problem && `${problem.detail} (HTTP ${problem.status})`,
  };
}

function consentOf(settings: Settings, state: State): Ledger["consent"] {
  if (hasOptedOut(settings, state)) return "withdrawn";
  return state.consented ? "given" : "unasked";
}

export const toLedger = (settings: Settings, state: State): Ledger => ({
  ...budget(settings, state),
  optedOut: isStopped(settings, state),
  consent: consentOf(settings, state),
  entries: state.entries.map(toEntry),
});

export const entriesFor = (
  { entries }: State,
  { url }: Settings,
  { id }: { id: string },
): Saved[] => entries.filter((entry) => entry.url === url && entry.collection === id);

/** An answer stands until its own round ends, so a change of period wins no second one. */
export function standingEntry(
  settings: Settings,
  state: State,
  spec: Spec,
  time: number,
): Saved | undefined {
  const rounds = PERIODS.map((period) => roundAt(period, time));
  return entriesFor(state, settings, spec).find((entry) => rounds.includes(entry.round));
}

/** Changes the state in order to answer this spec; undefined if the client is stopped. */
export async function changeLedger<T>(
  settings: Settings,
  spec: Spec,
  change: (state: State) => T,
): Promise<T | undefined> {
  // A tab that still runs the app's code from before it had a name may have answered.
  const store = sharedStore(settings.store);
  const shared = store && (await attempt(() => readState({ store, url: settings.url })));
  const sharedEntries = shared ? entriesFor(shared, settings, spec) : [];
  return updateState(settings, (state) => {
    if (isStopped(settings, state)) return undefined;
    const answered = new Set(entriesFor(state, settings, spec).map(({ round }) => round));
    for (const entry of sharedEntries) {
      if (!answered.has(entry.round)) state.entries.push({ ...entry });
    }
    return change(state);
  });
}

/** Makes the report for the round that holds this time, and charges it. */
export function addEntry(
  settings: Settings,
  state: State,
  spec: Spec,
  { time, labels, pairs }: { time: number; labels: Labels; pairs: Pair[] },
  status: "pending" | "prepared",
): Saved {
  // Large reports would fill the storage round by round.
  for (const entry of entriesFor(state, settings, spec)) {
    if (entry.status === "sent") entry.report = null;
  }
  const entry: Saved = {
    url: settings.url,
    collection: spec.id,
    round: roundAt(spec.period, time),
    epsilon: spec.mechanism.epsilon,
    // A ledger with a time before 1970 would count as damaged.
    created: Math.max(settings.now(), 0),
    status,
    report: perturb(spec, pairs),
    problem: null,
    revision: spec.revision,
    segment: declaredLabels(spec, labels),
    fingerprint: spec.fingerprint,
    failures: 0,
    retryAt: 0,
  };
  state.entries.push(entry);
  return entry;
}

export interface Answered {
  saved: Saved;
  /** What fitting changed. Missing if an earlier call made the report. */
  fitting?: Fitting;
}

function checkUnchanged(standing: Saved, spec: Spec, now: number): void {
  const isSameRound = standing.round === roundAt(spec.period, now);
  const isSameRevision = (standing.revision ?? 1) === spec.revision;
  check(
    isSameRound && (!isSameRevision || standing.fingerprint === spec.fingerprint),
    "changed",
    `the collection "${spec.id}" has changed since it was answered`,
  );
}

/** This round's report, made now unless there is one; undefined if the client is stopped. */
export async function answerOnce(
  settings: Settings,
  spec: Spec,
  given: unknown,
  status: "pending" | "prepared",
): Promise<Answered | undefined> {
  const outcome = await changeLedger(settings, spec, (state): Answered | TercetError => {
    const now = settings.now();
    // The pairs are not looked at, so whether a saved report is resent says nothing about them.
    const standing = standingEntry(settings, state, spec, now);
    if (standing) {
      checkUnchanged(standing, spec, now);
      if (isDiscarded(standing)) {
        throw new TercetError("refused", DISCARDED.detail, undefined, DISCARDED);
      }
      if (status === "pending" && standing.status !== "sent") {
        standing.status = status;
        standing.problem = null;
      }
      return { saved: standing };
    }
    const refusal = foreseenRefusal(spec, now);
    if (refusal) throw refusal;
    checkBudget(settings, state, spec);
    const read = settings.fit
      ? readPairs(spec, given, true)
      : checkPairs(settings, state, spec, given);
    if (read instanceof TercetError) return read;
    const answer = { time: now, labels: settings.labels, pairs: read.pairs };
    return { saved: addEntry(settings, state, spec, answer, status), fitting: read.fitting };
  });
  if (outcome instanceof TercetError) throw outcome;
  return outcome;
}
