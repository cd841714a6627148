import { normaliseUrl } from "./address.js";
import { check } from "./errors.js";
import { type Period, PERIODS } from "./rounds.js";
import { type ClientStorage, defaultStorage } from "./stored/storage.js";
import { openStore, type Store } from "./stored/store.js";
import { DAY } from "./time.js";
import { isNumber, isPlain, isText } from "./values.js";

export interface ClientOptions {
  /** The server, such as `https://tercet.example.org`. */
  url: string;
  /** A name such as `com.example.music`, under which this app has a state of its own. */
  app?: string | undefined;
  /** The most that one report may spend. */
  maxEpsilon: number;
  /** The most that all reports may spend, in each `budgetPeriod`. Default: 10 × `maxEpsilon`. */
  totalEpsilon?: number | undefined;
  /** How often `totalEpsilon` renews, by the device's clock. Default: never. */
  budgetPeriod?: Period | null | undefined;
  /** Refuses collections with shorter rounds, which would show more exactly when the app is used. */
  shortestPeriod?: Period | null | undefined;
  /** Leaves out unknown keys and clamps weights, so that a report is sent whatever is held. */
  fit?: boolean | undefined;
  /** Public labels, such as `{ platform: "web" }`. They are sent unprotected. */
  segment?: Readonly<Record<string, string>> | undefined;
  /** Records and sends nothing until `optIn`. */
  requireConsent?: boolean | undefined;
  /** Has `flush` say once a round that this device is in use, to count users. It spends no ε. */
  checkIn?: boolean | undefined;
  /** Agrees to `three_answer`, which sends a key in the clear. */
  allowRevealedKey?: boolean | undefined;
  /** An ingest token, for collections that ask for one. It is never stored. */
  token?: string | undefined;
  /** Default: `localStorage`, or under Node `"files"` in the user's data folder. */
  storage?: ClientStorage | "files" | undefined;
  /** The limit on each request. Default: 30,000. */
  timeoutMs?: number | undefined;
  /** Takes the place of the global `fetch`, for example to go through a proxy. */
  fetch?: ((url: string, init: object) => Promise<unknown>) | undefined;
  /** Takes the place of `Date.now`, so that a test can move from one round to the next. */
  clock?: (() => number) | undefined;
}

/** One client's checked options, and what it has been told since. */
export interface Settings extends Pick<ClientOptions, "token" | "fetch"> {
  url: string;
  store: Store;
  maxEpsilon: number;
  totalEpsilon: number;
  budgetPeriod: Period | null;
  shortestPeriod: Period | null;
  fit: boolean;
  labels: Record<string, string>;
  requireConsent: boolean;
  checkIn: boolean;
  allowRevealedKey: boolean;
  timeoutMs: number;
  now: () => number;
  /** The collections for which `record` has been called without a key. */
  inUse: Set<string>;
  /** The latest pairs that `submit` was given, by collection, for `check`. */
  submitted: Map<string, unknown>;
}

export function readOptions(options: ClientOptions): Settings {
  const {
    url,
    app,
    maxEpsilon,
    totalEpsilon = 10 * maxEpsilon,
    budgetPeriod = null,
    shortestPeriod = null,
    fit = false,
    segment = {},
    requireConsent = false,
    checkIn = false,
    allowRevealedKey = false,
    token,
    storage = defaultStorage(),
    timeoutMs = 30000,
    fetch,
    clock = () => Date.now(),
    ...others
  } = { ...options };
  // A misspelt ceiling must not pass for the default one.
  const [unknown] = Object.keys(others);
  check(!unknown, "option", `unknown option ${unknown!}`);
  const option = (name: string, valid: boolean, rule: string) =>
    check(valid, "option", `${name} must be ${rule}`);
  option("maxEpsilon", Number.isFinite(maxEpsilon) && maxEpsilon > 0, "a finite number above 0");
  option("totalEpsilon", isNumber(totalEpsilon, 0), "a number, at least 0");
  option("budgetPeriod", PERIODS.includes(budgetPeriod), "day, week or month");
  option("shortestPeriod", PERIODS.includes(shortestPeriod), "day, week or month");
  for (const [name, value] of Object.entries({ fit, requireConsent, checkIn, allowRevealedKey })) {
    option(name, typeof value === "boolean", "true or false");
  }
  option(
    "app",
    app === undefined || (isText(app) && /^[a-z\d]([\w.-]{0,126}[\w-])?$/i.test(app)),
    "a name like com.example.music",
  );
  option("segment", isPlain(segment) && Object.values(segment).every(isText), "an object of texts");
  option("token", !token || (isText(token) && /^[ -~]+$/.test(token)), "printable ASCII");
  const items = storage as ClientStorage;
  const isStorage = typeof items?.getItem === "function" && typeof items.setItem === "function";
  option("storage", isStorage, "an object with getItem and setItem");
  option("timeoutMs", isNumber(timeoutMs, 1, DAY), "from 1 to 86400000");
  option("fetch", !fetch || typeof fetch === "function", "a function");
  option("clock", typeof clock === "function", "a function");
  return {
    url: normaliseUrl(url),
    store: openStore(items, app?.toLowerCase()),
    maxEpsilon,
    totalEpsilon,
    budgetPeriod,
    shortestPeriod,
    fit,
    labels: { ...segment },
    requireConsent,
    checkIn,
    allowRevealedKey,
    token,
    timeoutMs,
    fetch,
    now: () => clock(),
    inUse: new Set(),
    submitted: new Map(),
  };
}
