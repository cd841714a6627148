import type { Report } from "./encodings.js";
import { check, checkField } from "./errors.js";
import { NARROWEST_RANGE, onBands, onRange } from "./mechanisms/bands.js";
import { collision } from "./mechanisms/collision.js";
import { exsub } from "./mechanisms/exsub.js";
import type { Factory, Mechanism, Pair } from "./mechanisms/mechanism.js";
import { sampledKey, threeAnswer } from "./mechanisms/one-tuple.js";
import { pckvUe } from "./mechanisms/pckv-ue.js";
import { withQuestions } from "./mechanisms/questions.js";
import { withSizeQuestion } from "./mechanisms/size-question.js";
import { Random } from "./random.js";
import { type Period, PERIODS } from "./rounds.js";
import { isCollectionId, isInteger, isKey, isNumber, isObject, isText } from "./values.js";

const MECHANISMS = new Map<unknown, Factory>([
  ["kvue", sampledKey],
  ["lpp", sampledKey],
  ["lpp_optimal", sampledKey],
  ["rr3", sampledKey],
  ["three_answer", threeAnswer],
  ["pckv_ue", pckvUe],
  ["pckv_grr", exsub],
  ["exsub", exsub],
  ["privset", exsub],
  ["collision", collision],
]);
const KEYS_ONLY_MECHANISMS: unknown[] = ["privset", "rr3", "collision"];
/** The rules that a spec may require. */
const KNOWN_RULES: unknown[] = ["size_question", "weights"];
const MAX_KEYS = 250_000;
const MAX_LABELS = 4;
const MAX_REVISION = 2 ** 31 - 1;
const MAX_EPSILON = 20;
export const MAX_GRACE_HOURS = 2160;

/** A spec as the server sends it. */
export interface SpecDocument {
  [field: string]: unknown;
  id: string;
  /** Null for an open collection, which takes any key. */
  keys: string[];
  weight_range: [low: number, high: number];
  effective_epsilon: number;
}

export interface Spec {
  document: SpecDocument;
  id: string;
  fingerprint: string;
  period: Period | null;
  graceHours: number;
  closed: boolean;
  /** Any text is a key, and `positions` is empty. */
  open: boolean;
  positions: Map<string, number>;
  range: [low: number, high: number];
  /** False if only keys are collected. */
  hasWeights: boolean;
  revealsKey: boolean;
  mechanism: Mechanism;
  revision: number;
  segments: Map<string, string[]>;
  /** The server's clock when it sent this spec, if it said. */
  serverTime?: number | undefined;
  /** Whether it is the device's own copy, since the server could not be asked. */
  isCached?: boolean;
}

type Fields = Record<string, unknown>;

function readRounds(document: Fields): Pick<Spec, "period" | "graceHours"> {
  const period = (document.period ?? null) as Period | null;
  const grace = document.grace_hours ?? null;
  const retention = document.retention_days ?? null;
  checkField("period", PERIODS.includes(period));
  checkField("grace_hours", period ? isInteger(grace, 0, MAX_GRACE_HOURS) : grace === null);
  checkField("retention_days", retention === null || (period && isInteger(retention, 0, 36500)));
  return { period, graceHours: Number(grace) };
}

function readWeights(document: Fields): Pick<Spec, "range" | "hasWeights"> {
  const { weight_range: range, weights: hasWeights = true, mechanism } = document;
  checkField("weight_range", Array.isArray(range) && range.length === 2);
  const [low, high] = range as unknown[];
  checkField("weight_range", isNumber(low, -1e15, 1e15) && isNumber(high, -1e15, 1e15));
  checkField("weight_range", high - low >= NARROWEST_RANGE);
  checkField("weights", typeof hasWeights === "boolean");
  if (hasWeights) {
    checkField("weights", mechanism !== "privset");
  } else {
    checkField("weight_range", low === 0 && high === 1);
    checkField("bands", (document.bands ?? null) === null);
    checkField("mechanism", KEYS_ONLY_MECHANISMS.includes(mechanism));
  }
  return { range: [low, high], hasWeights };
}

function readPositions(keys: unknown, open: boolean): Map<string, number> {
  const positions = new Map<string, number>();
  if (open) {
    checkField("keys", (keys ?? null) === null);
    return positions;
  }
  checkField("keys", Array.isArray(keys) && isNumber(keys.length, 1, MAX_KEYS));
  for (const key of keys) {
    checkField("keys", isKey(key) && !positions.has(key));
    positions.set(key, positions.size);
  }
  return positions;
}

const isLabel = (text: unknown): text is string => isText(text) && /^[^,:]+$/.test(text);

function readSegments(segments: unknown): Spec["segments"] {
  checkField("segments", isObject(segments) && Object.keys(segments).length <= MAX_LABELS);
  const labels = new Map<string, string[]>();
  for (const [label, values] of Object.entries(segments)) {
    checkField("segments", Array.isArray(values) && values.length > 0);
    checkField("segments", isLabel(label) && values.every(isLabel));
    labels.set(label, values);
  }
  return labels;
}

/** Its ε is computed here; the stated one must only agree. */
function checkEpsilon({ epsilon }: Mechanism, stated: unknown): void {
  check(epsilon <= MAX_EPSILON, "spec", "the spec's parameters spend an epsilon above 20");
  check(
    // Two implementations may round a logarithm differently, by far less than this.
    isNumber(stated, epsilon - 1e-9, epsilon + 1e-9),
    "spec",
    `the spec misstates its epsilon: its parameters spend ${epsilon}`,
  );
}

/** Reads an untrusted spec. */
export function readSpec(document: unknown): Spec {
  check(isObject(document) && isObject(document.parameters), "spec", "this is not a spec");
  const { id, fingerprint, mechanism: name, parameters } = document;
  const revision = document.revision ?? 1;
  const requires = document.requires ?? [];
  const maxPairs = document.max_pairs ?? null;
  const bands = document.bands ?? null;
  const question = document.size_question ?? null;
  const questions = document.questions ?? null;

  check(
    Array.isArray(requires) && requires.every((rule) => KNOWN_RULES.includes(rule)),
    "spec",
    "the spec requires a newer release",
  );
  const factory = MECHANISMS.get(name);
  check(factory, "spec", "the spec's mechanism is unknown to this release");
  checkField("id", isCollectionId(id));
  checkField("fingerprint", isText(fingerprint) && /^[!-~]{1,128}$/.test(fingerprint));
  for (const flag of ["requires_token", "closed"]) {
    checkField(flag, document[flag] === undefined || typeof document[flag] === "boolean");
  }
  checkField("revision", isInteger(revision, 1, MAX_REVISION));

  const revealsKey = factory === threeAnswer;
  const open = factory === collision;
  const positions = readPositions(document.keys, open);
  const { range, hasWeights } = readWeights(document);
  checkField("bands", bands === null || !revealsKey);
  checkField("size_question", question === null || !revealsKey);
  checkField("questions", questions === null || !revealsKey);

  const onWeights = (bare: Mechanism) =>
    bands === null ? onRange(bare, range) : onBands(bare, range, bands);
  const spell = (key: string) => (open ? key.normalize() : positions.has(key) && key);
  let mechanism = onWeights(factory(name as string, positions.size, maxPairs, parameters));
  if (questions !== null) mechanism = withQuestions(mechanism, questions, spell, onWeights);
  if (question !== null) mechanism = withSizeQuestion(mechanism, question);
  checkField("encoding", document.encoding === mechanism.encoding);
  checkEpsilon(mechanism, document.effective_epsilon);
  return {
    document: document as SpecDocument,
    id,
    fingerprint,
    ...readRounds(document),
    closed: document.closed === true,
    open,
    positions,
    range,
    hasWeights,
    revealsKey,
    mechanism,
    revision,
    segments: readSegments(document.segments ?? {}),
  };
}

/** Whether the spec has this label, and this value for it. Every label has the value `other`. */
export function declares({ segments }: Spec, label: string, value: string): boolean {
  const values = segments.get(label);
  return values !== undefined && (value === "other" || values.includes(value));
}

/** The labels that may leave the device. */
export const declaredLabels = (
  spec: Spec,
  labels: Record<string, string>,
): Record<string, string> =>
  Object.fromEntries(
    Object.entries(labels).filter(
      ([label, value]) => value !== "other" && declares(spec, label, value),
    ),
  );

/** A fresh report. Each one that leaves the device spends the spec's ε. */
export function perturb(spec: Spec, pairs: Pair[]): Report {
  const random = new Random();
  return { id: random.hex(16), ...spec.mechanism.sample(pairs, random) };
}
