/** What every language's snippet does for one collection. */

import { epsilonCeiling } from "../format.js";
import { visible } from "../key-name.js";
import { takesOneKey } from "../labels.js";
import { PERIODS } from "../rounds.js";

export const APP = "com.example.app";
export const TOKEN = "INGEST_TOKEN";
const NAMED_VALUES = 5;

/** A string literal of both Python and JavaScript. A < could end a script element. */
export const quote = (text) => visible(JSON.stringify(text)).replaceAll("<", "\\u003c");

/** Lines as one text. Lists are flattened, and what is not a string is left out. */
export const code = (...lines) =>
  lines
    .flat(Infinity)
    .filter((line) => typeof line === "string")
    .join("\n");

export const indented = (spaces, text) => text.replace(/^(?=.)/gm, " ".repeat(spaces));

function exampleWeights({ weight_range: [low, high], bands }) {
  if (bands) return [0.5, 0.25].map((place) => bands[Math.floor(place * bands.length)]);
  const middle = Number(((low + high) / 2).toPrecision(3));
  return [low <= middle && middle <= high ? middle : low, high];
}

/** Each is `[key, weight]`, or `[key]` for keys only. */
function examples(collection, keys) {
  const names = keys.length ? keys : ["Search", "Radio"];
  const shown = names.slice(0, takesOneKey(collection) ? 1 : 2);
  if (!collection.weights) return shown.map((key) => [key]);
  const weights = exampleWeights(collection);
  return shown.map((key, index) => [key, weights[index]]);
}

/** `server` is a URL that ends in a slash, `keys` are the first few, and `budget` is the app's. */
export function recipeFor(server, collection, keys, budget) {
  const periods = budget.collections.map(({ period }) => period);
  const records = Boolean(collection.period) && !collection.reveals_key;
  return {
    url: server.origin + server.pathname.slice(0, -1),
    id: collection.id,
    maxEpsilon: epsilonCeiling(budget.max_epsilon),
    totalEpsilon: budget.total_epsilon,
    budgetPeriod: budget.budget_period,
    shortestPeriod: Object.keys(PERIODS).find((period) => periods.includes(period)) ?? null,
    segment: Object.entries(collection.segments),
    needsToken: collection.requires_token,
    revealsKey: collection.reveals_key,
    weights: collection.weights,
    records,
    examples: examples(collection, keys),
    comments: {
      use: `Whenever the app starts or comes to the front: report each finished ${collection.period}.`,
      start: `Notes use whenever the app is in front, and reports each finished ${collection.period}.`,
      record: `An example, to call as things happen. It stays on the device until the ${collection.period} is over.`,
      submit: "An example, to call once with the real answer.",
      check: "While you develop: what would go wrong? This makes no report.",
    },
  };
}

/**
 * `known` has the labels whose value is the `platform`. Any other value would be a guess, and would
 * mislabel everyone, so `remark` asks for those.
 */
export function segmentOf({ segment }, platform) {
  const found = segment.map(([label, values]) => ({
    label,
    values,
    value: values.find((value) => value.toLowerCase() === platform),
  }));
  const wanted = found
    .filter(({ value }) => !value)
    .map(({ label, values }) => `${label} (${values.slice(0, NAMED_VALUES).join(", ")})`);
  // In a web page, a < could end the script element.
  const names = visible(wanted.join(" and ")).replaceAll("<", "‹");
  return {
    known: found.filter(({ value }) => value).map(({ label, value }) => [label, value]),
    remark: wanted.length > 0 && `Add this device's ${names} to the option segment.`,
  };
}
