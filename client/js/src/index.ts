export { Client } from "./client.js";
export type { OptOutOptions } from "./consent.js";
export type { Report } from "./encodings.js";
export { TercetError } from "./errors.js";
export type { ErrorCode, Problem, Reason } from "./errors.js";
export type { FlushOptions } from "./flush.js";
export type { ClientOptions } from "./options.js";
export type { Pairs } from "./pairs.js";
export type { RecordOptions } from "./recording/recorder.js";
export type {
  Batch,
  CheckResult,
  FlushResult,
  Ledger,
  LedgerEntry,
  RecordedRound,
  SubmitResult,
} from "./results.js";
export type { SpecDocument } from "./spec.js";
export { memoryStorage } from "./stored/storage.js";
export type { ClientStorage } from "./stored/storage.js";
