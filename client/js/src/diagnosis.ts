/** `check`: what would go wrong with a collection, found without making a report. */

import { addressOf, checkCollectionId } from "./address.js";
import { budget } from "./budget.js";
import { STEPS, toSteps } from "./epsilon.js";
import { attempt, because, type Reason, TercetError, toReason } from "./errors.js";
import { standingEntry } from "./ledger.js";
import { Offers } from "./offers.js";
import type { Settings } from "./options.js";
import { readPairs } from "./pairs.js";
import { foreseenRefusal } from "./policy.js";
import { pairsOf, roundsOf } from "./recording/rounds.js";
import type { Day, Totals } from "./recording/totals.js";
import type { CheckResult, Fitting } from "./results.js";
import { type Period, roundAt } from "./rounds.js";
import { scheduleOf } from "./schedules.js";
import { downloadSpec, post } from "./server.js";
import { declares, type Spec } from "./spec.js";
import { isStopped, readState, type State, updateState } from "./stored/state.js";
import { updateTotals } from "./stored/totals.js";
import { startOfDay } from "./time.js";
import { byCodePoint } from "./values.js";

/** The most rounds that end in one budget period: by the budget's period, then the round's. */
const MOST_ROUNDS: Record<Period, Record<Period, number>> = {
  day: { day: 1, week: 1, month: 1 },
  week: { day: 7, week: 1, month: 1 },
  month: { day: 31, week: 5, month: 1 },
};

/** What to do about the reasons whose own words do not say. */
const ADVICE = new Map([
  ["not-found", "create the collection, or correct its id"],
  ["not-tercet", "correct the url"],
  ["redirect", "give the url that the server really has"],
  ["unreachable", "check the url, the network and, in a browser, the server's allowed origins"],
  ["collection-closed", "open it again, or stop reporting to it"],
  ["clock-wrong", "set it right"],
]);

function withAdvice(reason: Reason): Reason {
  const advice = ADVICE.get(reason.code);
  return advice ? { ...reason, detail: `${reason.detail}; ${advice}` } : reason;
}

const OLD_TOTALS = " (old totals count too, until their round is reported or optOut erases them)";
const STOPPED = because("opted_out", "nothing is recorded or sent until optIn is called");

/** What fitting would do to the rounds that wait, and to the pairs last submitted. */
async function foreseeFitting({ submitted }: Settings, spec: Spec, days: Day[]): Promise<Fitting> {
  const rounds = spec.period ? roundsOf(spec.period, days) : [];
  // Only the fitting is wanted, so `three_answer` need not have a pair.
  const lenient = { ...spec, revealsKey: false };
  const fittings = rounds.map((round) => readPairs(lenient, pairsOf(round.days), true).fitting);
  // `submit` has thrown for what is no pairs at all.
  const latest = await attempt(() => readPairs(lenient, submitted.get(spec.id), true).fitting);
  if (latest) fittings.push(latest);
  const gather = (list: keyof Fitting) =>
    [...new Set(fittings.flatMap((fitting) => fitting[list].map(String)))].sort(byCodePoint);
  return { leftOut: gather("leftOut"), clamped: gather("clamped") };
}

/** The total that this spec and the client's other collections need in one budget period. */
function neededBudget({ url, inUse }: Settings, state: State, spec: Spec, budgetPeriod: Period) {
  const rounds = MOST_ROUNDS[budgetPeriod];
  let steps = toSteps(spec.mechanism.epsilon) * (spec.period ? rounds[spec.period] : 1);
  for (const collection of inUse) {
    const other = collection !== spec.id && state.schedules?.[addressOf(url, collection)];
    if (other) steps += toSteps(other.epsilon) * rounds[other.period];
  }
  return steps / STEPS;
}

/** What is wrong with the budget, in words. */
function budgetFault(settings: Settings, state: State, spec: Spec): string | undefined {
  const { totalEpsilon, budgetPeriod } = settings;
  const { epsilon } = spec.mechanism;
  if (totalEpsilon === Infinity) return undefined;
  if (budgetPeriod) {
    const needed = neededBudget(settings, state, spec, budgetPeriod);
    if (totalEpsilon < needed) return `raise totalEpsilon to ${needed} for each ${budgetPeriod}`;
  } else if (spec.period) {
    const needed = neededBudget(settings, state, spec, "month");
    return `the budget never renews; set budgetPeriod to "month" and totalEpsilon to ${needed}`;
  }
  const { spent, remaining } = budget(settings, state);
  const isOpen = !spec.period && !standingEntry(settings, state, spec, settings.now());
  if (totalEpsilon < epsilon || (isOpen && remaining < epsilon)) {
    return `raise totalEpsilon to ${(toSteps(spent) + toSteps(epsilon)) / STEPS}`;
  }
  return undefined;
}

/** The server checks a batch without reports like any other. */
async function tryToken(settings: Settings, spec: Spec): Promise<Reason[]> {
  const now = settings.now();
  if (!settings.token || foreseenRefusal(spec, now)) return [];
  const batch = { fingerprint: spec.fingerprint, round: roundAt(spec.period, now), reports: [] };
  const answer = await post(settings, spec.id, "reports", JSON.stringify(batch));
  const reason = answer?.reason ?? STOPPED;
  if (reason.status === 200) return [];
  const isTokens = ["unauthenticated", "forbidden"].includes(reason.code);
  return [isTokens ? { ...reason, code: "token" } : reason];
}

/** Other ids in use that may be misspelt. Only noted ones are asked for: no key decides. */
async function findUnknown(settings: Settings, { id }: Spec, totals: Totals): Promise<Reason[]> {
  const { url, inUse, now } = settings;
  const today = totals.days(url).filter(({ time }) => time === startOfDay(now()));
  const others = new Set([...today.map(({ collection }) => collection), ...inUse]);
  const offers = new Offers(settings, 1);
  const problems = [];
  for (const other of [...others].sort()) {
    if (other === id || (await scheduleOf(settings, other))) continue;
    if (inUse.has(other) && (await offers.get(other)).reason?.code !== "not-found") continue;
    const cause = `the app has recorded to "${other}" today, which is no known collection`;
    problems.push(because("unknown-collection", `${cause}; check that id`));
  }
  return problems;
}

function problemsOf(settings: Settings, state: State, spec: Spec, days: Day[], fitting: Fitting) {
  const problems: Reason[] = [];
  const hasTotals = days.some(({ totals }) => totals.size > 0);
  const caveat = hasTotals ? OLD_TOTALS : "";
  const add = (code: string, detail: string) => problems.push(because(code, detail));
  const isInUse = settings.inUse.has(spec.id);

  const refusal = foreseenRefusal(spec, settings.now());
  if (refusal) problems.push(refusal.reason!);
  if (spec.document.requires_token && !settings.token) {
    add("token", "the collection needs an ingest token; pass it as the token option");
  }
  if (!spec.period && (isInUse || days.length > 0)) {
    add("no-period", "record needs a collection with a period; create one, or use submit");
  }
  if (!isInUse && hasTotals) {
    add("not-in-use", `call record("${spec.id}") without a key at every start`);
  }
  if (fitting.leftOut.length > 0) {
    add("left-out", `the collection lacks the keys in leftOut; add them, or correct them${caveat}`);
  }
  if (fitting.clamped.length > 0) {
    const [low, high] = spec.range;
    add(
      "clamped",
      `the keys in clamped are outside the range ${low} to ${high}; check the unit${caveat}`,
    );
  }
  for (const [label, value] of Object.entries(settings.labels)) {
    if (declares(spec, label, value)) continue;
    add("segment", `the collection does not declare the segment ${label}: ${value}; add it`);
  }
  const fault = budgetFault(settings, state, spec);
  if (fault) add("budget", fault);
  return problems;
}

export async function diagnose(settings: Settings, collection: unknown): Promise<CheckResult> {
  checkCollectionId(collection);
  const result = (problems: Reason[], fitting: Fitting = { leftOut: [], clamped: [] }) => ({
    collection,
    ok: problems.length === 0,
    problems: problems.map(withAdvice),
    ...fitting,
  });
  try {
    if (isStopped(settings, await readState(settings))) return result([STOPPED]);
    // A storage that can be read may still refuse to be written.
    await updateState(settings, () => undefined);
    const schedule = await scheduleOf(settings, collection);
    const spec = await downloadSpec(settings, collection, 1, schedule?.hasRevisions);
    if (!spec) return result([STOPPED]);
    const totals = await updateTotals(settings.store);
    const days = totals.days(settings.url, collection);
    const fitting = await foreseeFitting(settings, spec, days);
    const asked = [
      ...(await tryToken(settings, spec)),
      ...(await findUnknown(settings, spec, totals)),
    ];
    const foreseen = problemsOf(settings, await readState(settings), spec, days, fitting);
    return result([...asked, ...foreseen], fitting);
  } catch (error) {
    const isStorage = error instanceof TercetError && error.code === "state";
    return result([isStorage ? because("state", error.message) : toReason(error)]);
  }
}
