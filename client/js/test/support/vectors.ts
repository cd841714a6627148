import { readFileSync } from "node:fs";

import type { Payload } from "../../src/encodings.js";

export type SpecJson = Record<string, unknown> & { keys: string[] };
interface Sampled {
  name: string;
  spec: SpecJson;
  pairs: Record<string, number>;
}

export const vectors = JSON.parse(
  readFileSync(new URL("../../../../docs/protocol-vectors.json", import.meta.url), "utf8"),
) as {
  epsilons: { name: string; spec: SpecJson; epsilon: number }[];
  encodings: {
    encoding: string;
    positions: number;
    entries: [number, number][];
    payload: Payload;
  }[];
  distributions: (Sampled & { outcomes: [Payload, string][] })[];
  cells: { key: string; code: string; seed: string; cells: number; cell: number }[];
  answers: (Sampled & { outcomes: [Payload, string][] })[];
  questions: (Sampled & { outcomes: [Payload, string][] })[];
};

export const namedSpec = (name: string): SpecJson =>
  vectors.epsilons.find((vector) => vector.name === name)!.spec;

/** An `exsub` spec of any size. */
export function exsubSpec(keys: number, maxPairs: number, tuples: number, odds: number): SpecJson {
  return {
    ...namedSpec("exsub as tuples"),
    keys: Array.from({ length: keys }, (_, position) => `k${position}`),
    max_pairs: maxPairs,
    encoding: Math.ceil((keys + maxPairs) / 4) < 4 * tuples ? "vector" : "tuples",
    parameters: { tuples, odds },
    effective_epsilon: Math.log(odds),
  };
}

/** A payload's [position, value], decoded without the SDK's help. Zeros of a vector are left out. */
export function entriesOf(payload: Payload): [number, number][] {
  if ("key" in payload) return [[payload.key, payload.value]];
  const entries: [number, number][] = [];
  if ("tuples" in payload) {
    const bytes = Buffer.from(payload.tuples, "base64");
    for (let at = 0; at < bytes.length; at += 4) {
      const word = bytes.readUInt32LE(at);
      entries.push([word >> 1, word % 2 ? -1 : 1]);
    }
  } else if ("vector" in payload) {
    const bytes = Buffer.from(payload.vector, "base64");
    for (let position = 0; position < 4 * bytes.length; position++) {
      const code = (bytes[position >> 2]! >> (2 * (position % 4))) & 3;
      if (code) entries.push([position, code === 2 ? -1 : code]);
    }
  }
  return entries;
}
