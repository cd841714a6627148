/** What the conformance runner cannot see from outside: exact chances, and the largest specs. */

import { describe, expect, test } from "vitest";

import { Random } from "../src/random.js";
import { readPairs } from "../src/pairs.js";
import { perturb, readSpec } from "../src/spec.js";
import { enumerate, seed } from "./support/randomness.js";
import { entriesOf, exsubSpec, type SpecJson, vectors } from "./support/vectors.js";

function sampler(document: SpecJson, pairs: Record<string, number>) {
  const spec = readSpec(document);
  const { pairs: checked } = readPairs(spec, pairs, true);
  return (random: Random) => spec.mechanism.sample(checked, random);
}

const valueOf = (fraction: string) =>
  fraction
    .split("/")
    .map(Number)
    .reduce((over, under) => over / under);

describe.each(vectors.distributions)("$name", ({ spec, pairs, outcomes }) => {
  const expected = new Map(
    outcomes.map(([payload, chance]) => [JSON.stringify(payload), valueOf(chance)]),
  );

  test("every branch, added up, gives the exact distribution", () => {
    const chances = enumerate(sampler(spec, pairs));
    expect([...chances.keys()].sort()).toEqual([...expected.keys()].sort());
    const errors = [...expected].map(([output, chance]) =>
      Math.abs(chances.get(output)! / chance - 1),
    );
    expect(Math.max(...errors)).toBeLessThan(1e-11);
  });
});

test.each([...vectors.answers, ...vectors.questions])(
  "answers: $name",
  ({ spec, pairs, outcomes }) => {
    const [field] = Object.keys(outcomes[0]![0]);
    const sample = sampler(spec, pairs);
    const chances = enumerate((random) => {
      random.hex = () => "0";
      return sample(random);
    });
    expect([...chances.keys()].filter((output) => output.includes(field!))).toHaveLength(
      outcomes.length,
    );
    for (const [payload, chance] of outcomes) {
      expect(chances.get(JSON.stringify(payload))).toBeCloseTo(valueOf(chance), 12);
    }
  },
);

describe("exsub at the limits", () => {
  test.each([
    [250000, 1000, 250999],
    [250000, 1000, 1000],
    [250000, 1, 1],
    [1, 1000, 1000],
  ])("%i keys, %i pairs, %i tuples", (keys, maxPairs, tuples) => {
    seed(7);
    const document = exsubSpec(keys, maxPairs, tuples, 4e8);
    const spec = readSpec(document);
    const pairs = new Map(document.keys.slice(0, 1500).map((key) => [key, 5]));
    const positions = entriesOf(perturb(spec, readPairs(spec, pairs).pairs)).map(
      ([position]) => position,
    );
    expect(positions).toHaveLength(tuples);
    expect(positions.every((position, at) => position > (positions[at - 1] ?? -1))).toBe(true);
    expect(positions.at(-1)).toBeLessThan(keys + maxPairs);
  });

  test("the overlap's weights are exact where binomials overflow", () => {
    const [keys, slots, tuples, odds] = [5000, 1000, 700, 2.5];
    const choose = (n: number, r: number) => {
      let ways = 1n;
      for (let i = 0; i < r; i++) ways = (ways * BigInt(n - i)) / BigInt(i + 1);
      return ways;
    };
    const expected = [...Array(tuples + 1).keys()].flatMap((j) => {
      const ways = (choose(slots, j) * choose(keys, tuples - j)) << BigInt(tuples - j);
      return [2n * ways, 5n * ways * ((1n << BigInt(j)) - 1n)];
    });
    let used: bigint[] = [];
    const random = new Random();
    random.choice = (weights) => ((used = weights), 0);
    sampler(exsubSpec(keys, slots, tuples, odds), {})(random);
    expect(used).toHaveLength(expected.length);
    expect(used.every((weight, at) => weight * expected[0]! === expected[at]! * used[0]!)).toBe(
      true,
    );
  });

  test("the randomness used follows the report, not the keys", () => {
    const bytesUsed = (keys: number) => {
      seed(8);
      const random = new Random();
      const [byte, sample] = [
        random.byte.bind(random),
        sampler(exsubSpec(keys, 5, 20, 7), { k1: 8 }),
      ];
      let count = 0;
      random.byte = () => (count++, byte());
      for (let draw = 0; draw < 100; draw++) sample(random);
      return count;
    };
    expect(bytesUsed(200000) / bytesUsed(2000)).toBeLessThan(1.2);
  });
});
