/** A participant's requests: reading a spec, and posting a saved report or a check-in. */

import { addressOf, checkCollectionId } from "./address.js";
import { because, check, checkField, refused, TercetError } from "./errors.js";
import { type Answer, request } from "./http.js";
import type { Settings } from "./options.js";
import { acceptSpec } from "./policy.js";
import type { Batch } from "./results.js";
import { scheduleOf } from "./schedules.js";
import { readSpec, type Spec } from "./spec.js";
import { cachedSpec, cacheSpec } from "./stored/spec-cache.js";
import { isStopped, readState, type Saved, updateState } from "./stored/state.js";
import { backOff, sleep, spread, timeUntil } from "./time.js";
import { isInteger } from "./values.js";

const MAX_SPEC_BYTES = 32 * 2 ** 20;
const MAX_RECEIPT_BYTES = 2 ** 16;
/** The longest Retry-After that a call sits through. */
const PATIENCE = 2500;
/** How often a call that somebody waits for tries a request. */
export const TRIES = 3;
/** Shorter reports are padded to this, so that a request's length does not show their kind. */
const REPORT_LENGTH = 100;
const BAND_DIGITS = 3;

/** What is left of the server's Retry-After; undefined if the client is stopped. */
async function remainingPause(settings: Settings): Promise<number | undefined> {
  const state = await readState(settings);
  if (isStopped(settings, state)) return undefined;
  return timeUntil(state.holds[settings.url], settings.now());
}

/**
 * The only way out to the network: every try heeds the consent and Retry-After. Gives the last
 * answer, or undefined if the client is stopped.
 */
async function exchange(
  settings: Settings,
  tries: number,
  send: () => Promise<Answer | undefined>,
  succeeded: (answer: Answer) => boolean,
): Promise<Answer | undefined> {
  for (let failures = 0; ; failures++) {
    let pause = await remainingPause(settings);
    if (pause && pause <= PATIENCE) {
      await sleep(pause);
      pause = await remainingPause(settings);
    }
    if (pause === undefined) return undefined;
    if (pause > PATIENCE) {
      const reason = because("retry-after", "the server asked for a pause");
      return { reason, wait: pause, hopeless: true };
    }
    const answer = await send();
    if (!answer || succeeded(answer) || answer.problem) return answer;
    if (answer.wait) {
      await updateState(settings, ({ holds }) => {
        holds[settings.url] = settings.now() + spread(answer.wait);
      });
    }
    if (answer.hopeless || answer.wait > PATIENCE || failures + 1 >= tries) return answer;
    await sleep(backOff(failures, 200));
  }
}

// A network's sign-in page also answers 200.
const isSpec = ({ reason, json, tooLarge }: Answer) =>
  reason.status === 200 && Boolean(tooLarge || json?.mechanism || json?.effective_epsilon);

export const isReceipt = ({ reason, json }: Answer): boolean =>
  reason.status === 200 && isInteger(json?.accepted, 0, 1) && json.duplicates === 1 - json.accepted;

/** Whether this failed request for the newest spec may have met a server that has no revisions. */
function mayLackRoute({ reason, hopeless }: Answer, hasRevisions: boolean): boolean {
  if (reason.status !== null) return hopeless;
  // Its 404 lacks the CORS headers that would let a browser tell it from a network failure.
  const inBrowser = Boolean(globalThis.origin);
  return inBrowser && reason.code === "unreachable" && !hopeless && !hasRevisions;
}

/** The server's newest spec, which is also cached; undefined if the client is stopped. */
export async function downloadSpec(
  settings: Settings,
  collection: string,
  tries: number,
  hasRevisions = false,
): Promise<Spec | undefined> {
  const address = addressOf(settings.url, collection);
  const getFirst = () => request(settings, address, MAX_SPEC_BYTES);
  const getNewest = async () => {
    const answer = await request(settings, `${address}/current`, MAX_SPEC_BYTES);
    return mayLackRoute(answer, hasRevisions) ? exchange(settings, 1, getFirst, isSpec) : answer;
  };
  const answer = await exchange(settings, tries, getNewest, isSpec);
  if (!answer) return undefined;
  const { reason, problem, json, serverTime } = answer;
  if (!problem && !isSpec(answer)) {
    const message = `no spec came from ${address}: ${reason.detail}`;
    throw new TercetError("unavailable", message, undefined, reason);
  }
  // Whatever Tercet answered, the cached spec is out of date. The period that it shows is not.
  await scheduleOf(settings, collection);
  let accepted: Spec | undefined;
  try {
    if (problem) throw refused(problem);
    check(json, "spec", "the spec is larger than 32 MiB");
    const spec = readSpec(json);
    checkField("id", spec.id === collection);
    accepted = await acceptSpec(settings, { ...spec, serverTime });
    return accepted;
  } finally {
    await cacheSpec(settings.store, address, accepted?.document);
  }
}

/** The newest spec, or the cached one if the server is out of reach; undefined if stopped. */
export async function fetchSpec(
  settings: Settings,
  collection: unknown,
): Promise<Spec | undefined> {
  checkCollectionId(collection);
  const cached = await cachedSpec(settings.store, addressOf(settings.url, collection));
  if (!cached) return downloadSpec(settings, collection, TRIES);
  try {
    return await downloadSpec(settings, collection, 1, "revision" in cached);
  } catch (error) {
    if ((error as TercetError).code !== "unavailable") throw error;
    return acceptSpec(settings, { ...readSpec(cached), isCached: true });
  }
}

export const toBatch = ({ fingerprint, round, segment = {}, report }: Saved): Batch => ({
  fingerprint,
  ...(round !== null && { round }),
  ...(Object.keys(segment).length > 0 && { segment }),
  reports: report ? [report] : [],
});

function padding({ report }: Saved): string {
  const shortfall = REPORT_LENGTH - JSON.stringify(report).length;
  const missingDigits = report?.band === undefined ? 0 : BAND_DIGITS - String(report.band).length;
  return " ".repeat(Math.max(shortfall, missingDigits));
}

/** Undefined if the client is stopped. `route` is what follows the collection's address. */
export function post(
  settings: Settings,
  collection: string,
  route: string,
  body: string,
  tries = 1,
): Promise<Answer | undefined> {
  const { url, token } = settings;
  const send = () =>
    request(settings, `${addressOf(url, collection)}/${route}`, MAX_RECEIPT_BYTES, {
      method: "POST",
      // Without a token, plain text needs no preflight request.
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      body,
    });
  return exchange(settings, tries, send, isReceipt);
}

export function postReport(
  settings: Settings,
  saved: Saved,
  tries: number,
): Promise<Answer | undefined> {
  const body = JSON.stringify(toBatch(saved)) + padding(saved);
  return post(settings, saved.collection, "reports", body, tries);
}
