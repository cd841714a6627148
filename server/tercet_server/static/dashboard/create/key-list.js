/** A list of keys as it will be stored. A key can never be removed, so doubles go first. */

import { count } from "../format.js";

export const MAX_KEYS = 250_000;
const MAX_KEY_LENGTH = 256;

/** The same for keys that differ only in case, spacing or invisible characters. */
const likeness = (key) =>
  key
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s\p{Default_Ignorable_Code_Point}]/gu, "");

/**
 * The `keys` to store, and those left out: `repeats`, and `lookAlikes` as `[key, the earlier one]`.
 * `stored` are those that the collection has already.
 */
export function tidied(given, stored, { keepsLookAlikes }) {
  const seen = new Set(stored.map((key) => key.normalize()));
  const firstLike = new Map(stored.map((key) => [likeness(key), key]));
  const [keys, repeats, lookAlikes] = [[], new Set(), []];
  for (const key of given) {
    if (seen.has(key.normalize())) {
      repeats.add(key);
      continue;
    }
    seen.add(key.normalize());
    const earlier = firstLike.get(likeness(key));
    if (earlier === undefined) firstLike.set(likeness(key), key);
    else lookAlikes.push([key, earlier]);
    if (earlier === undefined || keepsLookAlikes) keys.push(key);
  }
  return { keys, repeats: [...repeats], lookAlikes };
}

/** Why the server would refuse these keys, or "". */
export function problemWith(keys, words) {
  // The server counts code points, of which a string has at most `length`.
  const long = keys.find((key) => key.length > MAX_KEY_LENGTH && [...key].length > MAX_KEY_LENGTH);
  if (long)
    return `“${[...long].slice(0, 20).join("")}…” is longer than ${MAX_KEY_LENGTH} characters.`;
  return keys.length > MAX_KEYS ? `A collection has at most ${count(MAX_KEYS)} ${words.keys}.` : "";
}
