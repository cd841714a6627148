import { optIn, optOut, type OptOutOptions } from "./consent.js";
import { diagnose } from "./diagnosis.js";
import { attempt, check, refused } from "./errors.js";
import { flush, type FlushOptions } from "./flush.js";
import { answerOnce, isDiscarded, toLedger } from "./ledger.js";
import { Offers } from "./offers.js";
import { type ClientOptions, readOptions, type Settings } from "./options.js";
import { deliver } from "./outbox.js";
import type { Pairs } from "./pairs.js";
import { acceptSpec } from "./policy.js";
import { Recorder, type RecordOptions } from "./recording/recorder.js";
import type { Batch, CheckResult, FlushResult, Ledger, SubmitResult } from "./results.js";
import { fetchSpec, toBatch, TRIES } from "./server.js";
import { readSpec, type SpecDocument } from "./spec.js";
import { readState, saveInheritance } from "./stored/state.js";
import { eraseFromVisitedSite } from "./stored/totals.js";
import { isObject } from "./values.js";

const OPTED_OUT = "the participant has not agreed to reports";

async function submit(
  settings: Settings,
  collection: unknown,
  pairs: unknown,
): Promise<SubmitResult> {
  const spec = isObject(collection)
    ? await acceptSpec(settings, readSpec(collection))
    : await fetchSpec(settings, collection);
  const answered = spec && (await answerOnce(settings, spec, pairs, "pending"));
  const unspent = { epsilon: 0, reason: null, leftOut: [], clamped: [] };
  if (!answered) return { status: "opted_out", round: null, report: null, ...unspent };

  settings.submitted.set(spec.id, pairs);
  const { saved, fitting } = answered;
  const made = { ...unspent, round: saved.round, report: saved.report };
  if (fitting) Object.assign(made, fitting, { epsilon: saved.epsilon });
  if (saved.status === "sent") return { status: "already_sent", ...made };
  const entry = await deliver(settings, saved, TRIES);
  if (!entry || isDiscarded(entry)) return { status: "opted_out", ...made };
  if (spec.isCached && entry.status !== "pending") await new Offers(settings, 1).renew(entry);
  if (entry.problem) throw refused(entry.problem);
  if (entry.status === "sent") return { status: "sent", ...made };
  return { status: "queued", ...made, reason: entry.reason ?? null };
}

export class Client {
  readonly #settings: Settings;
  readonly #recorder: Recorder;
  #inherited: Promise<unknown> | undefined;

  constructor(options: ClientOptions) {
    const settings = readOptions(options);
    this.#settings = settings;
    this.#recorder = new Recorder(settings);
    eraseFromVisitedSite(settings.store);
    // Nobody awaits this flush. Its refusals show in the ledger, and a bad state in the next call.
    const flushAtOnce = () => flush(settings, { background: true, reconnected: true });
    const page = globalThis as Partial<EventTarget>;
    page.addEventListener?.("online", () => void attempt(flushAtOnce));
  }

  /** Starts the call at once. The first one also saves what a newly named app inherits. */
  async #call<T>(task: (settings: Settings) => Promise<T>): Promise<T> {
    this.#inherited ??= attempt(() => saveInheritance(this.#settings));
    try {
      return await task(this.#settings);
    } finally {
      await this.#inherited;
    }
  }

  /** Answers the current round of a collection, given by its id or its spec, once. */
  submit<Held>(collection: string | SpecDocument, pairs: Pairs<Held>): Promise<SubmitResult> {
    return this.#call((settings) => submit(settings, collection, pairs));
  }

  /**
   * Adds to this round's total for a key, or without one notes that the app is in use. `flush`
   * reports each finished round. It makes no request, and gives false if nothing was kept.
   */
  record(
    collection: string,
    key?: string | number,
    weight = 1,
    options: RecordOptions = {},
  ): Promise<boolean> {
    return this.#call(() => this.#recorder.record(collection, key, weight, options));
  }

  /** Reports the recorded rounds that are finished, and sends the reports whose wait is over. */
  flush(options?: FlushOptions): Promise<FlushResult> {
    // A listener or a timer may pass this method an argument of its own.
    const background = options?.background === true;
    return this.#call((settings) => flush(settings, { background }));
  }

  /** Says what would go wrong with a collection. It makes no report, and spends nothing. */
  check(collection: string): Promise<CheckResult> {
    return this.#call((settings) => diagnose(settings, collection));
  }

  /** A collection's checked spec. It is also cached, so that the device can answer offline. */
  spec(collection: string): Promise<SpecDocument> {
    return this.#call(async (settings) => {
      const spec = await fetchSpec(settings, collection);
      check(spec, "opted_out", OPTED_OUT);
      return spec.document;
    });
  }

  /**
   * Perturbs without sending, for apps with their own transport. `spec` is the server's JSON.
   * The checks, the ledger and the rule of one report are those of `submit`.
   */
  prepare<Held>(spec: unknown, pairs: Pairs<Held>): Promise<Batch> {
    return this.#call(async (settings) => {
      const accepted = await acceptSpec(settings, readSpec(spec));
      const answered = await answerOnce(settings, accepted, pairs, "prepared");
      check(answered, "opted_out", OPTED_OUT);
      return toBatch(answered.saved);
    });
  }

  /** What this app has spent, across all servers. */
  ledger(): Promise<Ledger> {
    return this.#call(async (settings) => toLedger(settings, await readState(settings)));
  }

  /** Stops all of this app's recording and traffic at once, and erases its totals. */
  optOut(options?: OptOutOptions): Promise<void> {
    return this.#call((settings) => optOut(settings, Boolean(options?.discardPending)));
  }

  optIn(): Promise<void> {
    return this.#call(optIn);
  }
}
