/**
 * The ledger, the outbox and the consent: one JSON text, so that a change is one write.
 *
 * Every release that reads version 1 may share it, so added fields are optional and unknown ones
 * are kept.
 */

import { normalisePath } from "../address.js";
import { check } from "../errors.js";
import type { Settings } from "../options.js";
import type { LedgerEntry } from "../results.js";
import type { Period } from "../rounds.js";
import { isCollectionId, isInteger, isNumber, isObject, isText, parseJson } from "../values.js";
import { exclusive } from "./locks.js";
import { OPT_OUT_MARK } from "./storage.js";
import { claimLatest, readItem, sharedStore, type Store, writeBeforeCache } from "./store.js";
import { writeBeforeWeights } from "./totals.js";
import type { Visits } from "./visits.js";

const KEY = "tercet";

type Added = "revision" | "segment" | "reason";

export interface Saved
  extends Omit<LedgerEntry, Added | "refusal">, Partial<Pick<LedgerEntry, Added>> {
  fingerprint: string;
  failures: number;
  /** When the back-off ends. */
  retryAt: number;
}

/** What is remembered of a collection with rounds. */
export interface Schedule {
  /** The first that was seen. It never changes. */
  period: Period;
  graceHours: number;
  epsilon: number;
  /** Whether its server has shown that it knows revisions. */
  hasRevisions: boolean;
}

/** A spec that the pairs did not fit. */
export interface Misfit {
  url: string;
  collection: string;
  time: number;
  /** A secret, and the spec's digest under it. */
  shape: [point: string, digest: string];
}

export interface State {
  version: 1;
  /** Counts the changes. */
  revision: number;
  optedOut: boolean;
  consented?: true | undefined;
  entries: Saved[];
  /** By server, when its Retry-After ends. */
  holds: Record<string, number>;
  misfits?: Misfit[];
  /** By the collection's address. */
  schedules?: Record<string, Schedule>;
  visits?: Record<string, Visits>;
  /** By server, how many flushes in a row have not reached it for a spec or a check-in. */
  failures?: Record<string, number>;
}

export const emptyState = (): State => ({
  version: 1,
  revision: 0,
  optedOut: false,
  entries: [],
  holds: {},
});

const isSaved = (entry: unknown) =>
  isObject(entry) &&
  isText(entry.url) &&
  isCollectionId(entry.collection) &&
  (entry.round === null || isText(entry.round)) &&
  isText(entry.fingerprint) &&
  isNumber(entry.epsilon, 1e-12, 20) &&
  ["pending", "sent", "refused", "prepared"].includes(entry.status as string) &&
  (isObject(entry.report)
    ? isText(entry.report.id)
    : entry.report === null && entry.status === "sent") &&
  (entry.problem === null || isObject(entry.problem)) &&
  [entry.created, entry.failures, entry.retryAt].every((count) => isNumber(count, 0));

function parseState(store: Store, text: string): State {
  const state = parseJson(text) as Partial<Record<keyof State, unknown>> | undefined;
  const fault = isNumber(state?.version, 2) ? "from a newer release" : "damaged";
  check(
    state?.version === 1 &&
      isInteger(state.revision, 0) &&
      typeof state.optedOut === "boolean" &&
      isObject(state.holds) &&
      Array.isArray(state.misfits ?? []) &&
      isObject(state.schedules ?? {}) &&
      isObject(state.visits ?? {}) &&
      Array.isArray(state.entries) &&
      state.entries.every(isSaved),
    "state",
    `the stored item "${KEY}${store.suffix}" is ${fault}, so nothing is sent`,
  );
  // The first release spelt some addresses differently.
  const spellings = new Map<string, string>();
  for (const entry of state.entries as Saved[]) {
    if (!spellings.has(entry.url)) spellings.set(entry.url, normalisePath(entry.url));
    entry.url = spellings.get(entry.url)!;
  }
  return state as State;
}

/** The state as it was last read: years of entries take milliseconds to parse. */
const lastRead = new WeakMap<Store, { text: string; state: State }>();

function parseOnce(store: Store, text: string): State {
  let read = lastRead.get(store);
  if (read?.text !== text) read = { text, state: parseState(store, text) };
  lastRead.set(store, read);
  return read.state;
}

/** Naming the app must neither undo an opt-out nor win a second answer to a round. */
async function firstState(store: Store, url: string, parse: typeof parseState): Promise<State> {
  const shared = sharedStore(store);
  if (!shared) return emptyState();
  const { optedOut, entries, schedules, visits } = await load(shared, url, parse);
  return {
    ...emptyState(),
    optedOut,
    entries: entries.filter((entry) => entry.url === url),
    schedules: { ...schedules },
    visits: { ...visits },
  };
}

async function load(store: Store, url: string, parse: typeof parseState): Promise<State> {
  const text = await readItem(store, KEY);
  const state = text === undefined ? await firstState(store, url, parse) : parse(store, text);
  const isMarked = await readItem(store, OPT_OUT_MARK);
  return isMarked ? { ...state, optedOut: true } : state;
}

/** The state to look at. It is shared between callers, so only `updateState` may change it. */
export const readState = ({ store, url }: Pick<Settings, "store" | "url">): Promise<State> =>
  load(store, url, parseOnce);

/** Changes the state in one write. `change` may run again on a newer state; only the last counts. */
export function updateState<T>(settings: Settings, change: (state: State) => T): Promise<T> {
  const { store, url } = settings;
  return exclusive(store.storage, async () => {
    let result!: T;
    const changed = await claimLatest(store, KEY, async () => {
      const state = await load(store, url, parseState);
      result = change(state);
      return state;
    });
    const text = JSON.stringify({ ...changed, revision: changed.revision + 1 });
    await writeBeforeWeights(store, () => writeBeforeCache(store, KEY, text));
    return result;
  });
}

/** Saves what a newly named app inherits, so that another program's `optIn` cannot undo it. */
export async function saveInheritance(settings: Settings): Promise<void> {
  const { store } = settings;
  const shared = sharedStore(store);
  if (!shared || (await readItem(store, KEY)) !== undefined) return;
  const isInUse = (await readItem(shared, KEY)) ?? (await readItem(shared, OPT_OUT_MARK));
  if (isInUse) await updateState(settings, () => undefined);
}

export const hasOptedOut = ({ store }: Settings, state: State): boolean =>
  store.optingOut !== undefined || state.optedOut;

/** Whether this client may neither record nor send. */
export const isStopped = (settings: Settings, state: State): boolean =>
  hasOptedOut(settings, state) || (settings.requireConsent && !state.consented);
