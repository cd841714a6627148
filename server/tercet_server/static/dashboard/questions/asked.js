/** The questions that a collection asks, and changing them. */

import { collectionPath, patch, reader } from "../api.js";
import { visible } from "../key-name.js";
import { firstDay } from "../rounds.js";

export const MOST_QUESTIONS = 16;

/** With one key the usual report is already as sharp, and a survey sends its key in the clear. */
export const takesQuestions = ({ kind, key_count: keys }) => kind !== "survey" && keys > 1;

export const mayAsk = (collection, caller) =>
  caller.role === "admin" && !collection.closed && takesQuestions(collection);

export const askedNames = ({ questions }) => questions?.list.map(({ name }) => name) ?? [];

export const quoted = (name) => `“${visible(name)}”`;

export const meaning = ({ keys, among }) =>
  keys.map(visible).join(" or ") + (among ? `, along with ${quoted(among)}` : "");

/** A round whose reports have begun to arrive is answered only by its late reporters. */
export const firstAnswerDay = ({ current, names }) =>
  firstDay(current, names.includes(current) ? 2 : 1);

/**
 * A request replaces the whole set. So `change(entries)` starts from the one that is asked at this
 * moment, which another tab may have changed.
 */
export async function changeQuestions(collection, change, signal) {
  const { questions } = await reader(collection, signal)("definition");
  const changed = Object.fromEntries(change(Object.entries(questions ?? {})));
  return patch(collectionPath(collection.id), { questions: changed });
}

/** What the planner expects of so many questions, for a `share` of so many `people` a round. */
export function planQuery(collection, { count, people, share }) {
  const { open, weights, period, question_share } = collection;
  return {
    open,
    weights,
    period,
    question_share,
    keys: collection.key_count,
    epsilon: collection.effective_epsilon,
    max_pairs: collection.auto_cap ? "auto" : collection.max_pairs,
    participants: Math.max(Math.round(people), 1),
    // An estimate can be 0 or less, and the margin is widest at a half.
    leading_frequency: Math.min(Math.max(share ?? 0.5, 0.02), 0.5),
    questions: count,
  };
}
