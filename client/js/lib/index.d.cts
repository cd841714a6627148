type Period = "day" | "week" | "month";
/** The part of `localStorage`, and of React Native's `AsyncStorage`, that the client uses. */
export interface ClientStorage {
	getItem(key: string): string | null | undefined | Promise<string | null | undefined>;
	setItem(key: string, value: string): unknown;
}
/**
 * Storage that is lost with the process, and the ledger with it. For tests, and for programs in
 * which each run is a new participant.
 */
export declare function memoryStorage(): ClientStorage;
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
export interface OptOutOptions {
	/** Gives up the reports in the outbox, which a later `optIn` would send. They stay charged. */
	discardPending?: boolean | undefined;
}
type Payload = {
	band?: number;
} & ({
	key: number;
	value: number;
} | {
	vector: string;
} | {
	tuples: string;
} | {
	seed: string;
	cell: number;
} | {
	size: number;
	more: boolean;
} | {
	question: number;
	value: number;
});
/** A report exactly as it leaves the device. */
type Report$1 = {
	id: string;
} & Payload;
/**
 * - `option`: an option of the client is missing or unusable.
 * - `unsupported`: the platform lacks secure randomness.
 * - `spec`: the spec is malformed, inconsistent, or spends more than the client allows.
 * - `pairs`: the pairs do not fit the collection.
 * - `budget`: the report would take the ledger above `totalEpsilon`.
 * - `changed`: this round was answered under another spec, the period has become finer, or too many
 *   specs did not fit.
 * - `state`: the storage is missing, damaged, newer than this release, or cannot be read or written.
 * - `unavailable`: the spec can be neither fetched nor found in the cache.
 * - `refused`: the server refused for good, or would refuse the report.
 * - `opted_out`: `spec` or `prepare` was called without the participant's consent.
 */
export type ErrorCode = "option" | "unsupported" | "spec" | "pairs" | "budget" | "changed" | "state" | "unavailable" | "refused" | "opted_out";
/** A server's refusal, from its problem document. */
export interface Problem {
	status: number;
	type: string;
	detail: string;
}
/** Why a report was not made or not delivered. */
export interface Reason {
	/** A Tercet problem's name, such as `collection-closed`, or the SDK's own, such as `timeout`. */
	code: string;
	/** The HTTP status, if there was one. */
	status: number | null;
	detail: string;
}
/** Every error that the SDK raises on purpose. No message holds a key or a weight. */
export declare class TercetError extends Error {
	readonly code: ErrorCode;
	/** Set when `code` is `refused`. */
	readonly problem?: Problem | undefined;
	/** Set when `code` is `refused` or `unavailable`. */
	readonly reason?: Reason | undefined;
	name: string;
	/** For `pairs`, the key at fault. It is not enumerable, so that crash reporters leave it out. */
	readonly key?: unknown;
	constructor(code: ErrorCode, message: string, 
	/** Set when `code` is `refused`. */
	problem?: Problem | undefined, 
	/** Set when `code` is `refused` or `unavailable`. */
	reason?: Reason | undefined);
}
interface Fitting {
	/** Keys that the collection does not have, or whose weight is no number. */
	leftOut: string[];
	/** Keys whose weight was moved to the nearer end of the range. */
	clamped: string[];
}
export interface SubmitResult extends Fitting {
	status: "sent" | "queued" | "already_sent" | "opted_out";
	/** What this call spent: 0 if the round was already answered, and these pairs were not used. */
	epsilon: number;
	round: string | null;
	/** Exactly what leaves the device. */
	report: Report$1 | null;
	/** Why it is `queued`. */
	reason: Reason | null;
}
/** One report: its charge on the ledger, and what became of it. */
export interface LedgerEntry {
	url: string;
	collection: string;
	round: string | null;
	revision: number;
	segment: Record<string, string>;
	epsilon: number;
	created: number;
	status: "pending" | "sent" | "refused" | "prepared";
	/** Null once it is delivered and a later round has been answered. */
	report: Report$1 | null;
	/** Why it is `refused`, or why the last try failed while it is `pending`. */
	reason: Reason | null;
	/** The server's refusal, as a document and as text. */
	problem: Problem | null;
	refusal: string | null;
}
export interface Ledger {
	total: number;
	/** In the current `budgetPeriod`, if there is one. */
	spent: number;
	remaining: number;
	lifetimeSpent: number;
	budgetPeriod: Period | null;
	/** When the next `budgetPeriod` starts. */
	renews: number | null;
	/** Whether this client is stopped, by an opt-out or because it still waits for consent. */
	optedOut: boolean;
	consent: "given" | "withdrawn" | "unasked";
	entries: LedgerEntry[];
}
/** What became of the totals of a finished round. */
export interface RecordedRound extends Fitting {
	collection: string;
	/** Null if the spec could not be had, or has no period. */
	round: string | null;
	/** Null if a report was made. */
	reason: Reason | null;
}
export interface FlushResult {
	/** Reports delivered during this call. */
	sent: LedgerEntry[];
	/** Reports for this server that are still in the outbox. */
	pending: LedgerEntry[];
	/** Reports that the server refused during this call. */
	newlyRefused: LedgerEntry[];
	/** Reports that this server has refused, in this call or an earlier one. */
	allRefused: LedgerEntry[];
	/** The same as `newlyRefused`. */
	refused: LedgerEntry[];
	recorded: RecordedRound[];
	/** The time until another `flush` may have something to do; null if nothing is waiting. */
	retryInMs: number | null;
	/** Set, with the code `state`, if the storage could not be read or written. */
	reason: Reason | null;
}
/** What would go wrong with a collection. The keys are those of the totals that wait. */
export interface CheckResult extends Fitting {
	collection: string;
	/** Whether there is no problem. */
	ok: boolean;
	/** Each `detail` says what to do, and holds no key or weight. */
	problems: Reason[];
}
/** The body of `POST /v1/collections/{id}/reports`. */
export interface Batch {
	fingerprint: string;
	round?: string;
	segment?: Record<string, string>;
	reports: Report$1[];
}
export interface FlushOptions {
	/** The app is not in use just now, so this call does not make today count as a day of use. */
	background?: boolean | undefined;
}
/** A spec as the server sends it. */
export interface SpecDocument {
	[field: string]: unknown;
	id: string;
	/** Null for an open collection, which takes any key. */
	keys: string[];
	weight_range: [
		low: number,
		high: number
	];
	effective_epsilon: number;
}
/** A participant's weight for each key that they hold, or just the keys, each with the weight 1. */
export type Pairs<Held = Record<string, number>> = (object & Held & {
	readonly [Key in keyof Held]: number;
}) | ReadonlyMap<string, number> | ReadonlySet<string> | readonly string[];
export interface RecordOptions {
	/** What the round keeps of a key's weights: their sum (the default), the last or the greatest. */
	combine?: "sum" | "last" | "max" | undefined;
}
export declare class Client {
	#private;
	constructor(options: ClientOptions);
	/** Answers the current round of a collection, given by its id or its spec, once. */
	submit<Held>(collection: string | SpecDocument, pairs: Pairs<Held>): Promise<SubmitResult>;
	/**
	 * Adds to this round's total for a key, or without one notes that the app is in use. `flush`
	 * reports each finished round. It makes no request, and gives false if nothing was kept.
	 */
	record(collection: string, key?: string | number, weight?: number, options?: RecordOptions): Promise<boolean>;
	/** Reports the recorded rounds that are finished, and sends the reports whose wait is over. */
	flush(options?: FlushOptions): Promise<FlushResult>;
	/** Says what would go wrong with a collection. It makes no report, and spends nothing. */
	check(collection: string): Promise<CheckResult>;
	/** A collection's checked spec. It is also cached, so that the device can answer offline. */
	spec(collection: string): Promise<SpecDocument>;
	/**
	 * Perturbs without sending, for apps with their own transport. `spec` is the server's JSON.
	 * The checks, the ledger and the rule of one report are those of `submit`.
	 */
	prepare<Held>(spec: unknown, pairs: Pairs<Held>): Promise<Batch>;
	/** What this app has spent, across all servers. */
	ledger(): Promise<Ledger>;
	/** Stops all of this app's recording and traffic at once, and erases its totals. */
	optOut(options?: OptOutOptions): Promise<void>;
	optIn(): Promise<void>;
}

export {
	Report$1 as Report,
};

export {};
