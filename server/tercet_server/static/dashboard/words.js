/** A team's own words for a collection. They are other people's text, like key names. */

import { counted } from "./format.js";
import { visible } from "./key-name.js";

/** A word with capitals of its own, such as iOS, keeps them. */
export const capitalised = (text) =>
  text.replace(/^\p{Ll}(?=\p{Ll}*(?:\s|$))/u, (first) => first.toUpperCase());

export function wordsOf({ id, title, key_noun: noun, key_noun_plural: plural, unit, weights }) {
  const key = visible(noun ?? "key");
  const keys = visible(plural ?? "keys");
  return {
    title: visible(title ?? id),
    key,
    keys,
    Key: capitalised(key),
    Keys: capitalised(keys),
    unit: weights && unit ? visible(unit) : null,
    counted: (number) => counted(number, key, keys),
  };
}

/** By the `kind` that the server gives each collection. */
export const KIND_NAMES = {
  use: "Which of these",
  amount: "How much",
  choice: "Which one",
  "yes-no": "Yes or no",
  number: "One number",
  survey: "Survey",
};

export const PLAIN_WORDS = wordsOf({ id: "" });

export const inUnit = (text, { unit }) => (unit ? `${text} ${unit}` : text);
