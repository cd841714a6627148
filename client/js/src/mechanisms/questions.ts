/**
 * A few conditions on the keys, one of which is answered in place of a report of pairs.
 *
 * Privacy: who is asked does not depend on the input. The questions that hold are a set of pairs of
 * their own, and a sampled-key mechanism spends its ε on any set. So a report spends the larger of
 * the two ε, not their sum.
 */

import { checkField } from "../errors.js";
import { isInteger, isKey, isNumber, isObject, isText } from "../values.js";
import type { Mechanism, Pair } from "./mechanism.js";
import { sampledKey } from "./one-tuple.js";

interface Question {
  keys: Set<string>;
  among: number | null;
}

/** The spec's own spelling of a key, if it has the key. */
type Spelling = (key: string) => string | false;

function readQuestion(entry: unknown, index: number, spell: Spelling): Question {
  checkField("questions", isObject(entry) && isText(entry.name));
  const { keys, among = null } = entry;
  checkField("questions", Array.isArray(keys) && isNumber(keys.length, 1, 64) && keys.every(isKey));
  checkField("questions", among === null || isInteger(among, 0, index - 1));
  const spelt = keys.map(spell);
  checkField("questions", spelt.every(isText));
  return { keys: new Set(spelt), among };
}

/** The questions that hold, each weighed by the sum over its own keys. */
function asPairs(questions: Question[], pairs: Pair[]): Pair[] {
  const holding: Pair[] = [];
  for (const [position, { keys, among }] of questions.entries()) {
    const own = pairs.filter(({ key }) => keys.has(key));
    const isAmong = among === null || holding.some((earlier) => earlier.position === among);
    const weight = own.reduce((sum, pair) => sum + pair.weight, 0);
    if (own.length > 0 && isAmong) holding.push({ key: "", position, weight });
  }
  return holding;
}

/** `onWeights` gives a mechanism the collection's range or bands. */
export function withQuestions(
  mechanism: Mechanism,
  asked: unknown,
  spell: Spelling,
  onWeights: (mechanism: Mechanism) => Mechanism,
): Mechanism {
  checkField("questions", isObject(asked));
  const { share, parameters, list } = asked;
  checkField("questions", isNumber(share, 0, 1));
  checkField("questions", Array.isArray(list) && isNumber(list.length, 1, 16));
  const questions = list.map((entry, index) => readQuestion(entry, index, spell));
  const answering = onWeights(sampledKey("kvue", questions.length, null, parameters));
  return {
    ...mechanism,
    epsilon: Math.max(mechanism.epsilon, answering.epsilon),
    sample(pairs, random) {
      if (!random.bernoulli(share)) return mechanism.sample(pairs, random);
      const tuple = answering.sample(asPairs(questions, pairs), random);
      const { key: question, ...answer } = tuple as { key: number; value: number };
      return { question, ...answer };
    },
  };
}
