/** How one key's amounts are spread among those who have it. */

import { reader } from "../api.js";
import { shareBars } from "../charts/share-bars.js";
import { h } from "../dom.js";
import { amount, compact, possible, range, share, withUnit } from "../format.js";
import { meaningsOf } from "../labels.js";
import { facts, figure, folded, hint, simpleTable } from "../views/parts.js";
import { inUnit } from "../words.js";
import { perKeyCard } from "./per-key-card.js";

const QUANTILES = new Map([
  [0.1, "10th percentile"],
  [0.25, "25th percentile"],
  [0.5, "Median"],
  [0.75, "75th percentile"],
  [0.9, "90th percentile"],
  [0.95, "95th percentile"],
]);

/** Each device compares its amount with a point somewhere in its band. */
const bandRow = ({ low, high, above }, words) => ({
  interval: possible(above),
  tick: `${compact(low)}–${compact(high)}`,
  title: `Above ${inUnit(range([low, high]), words)}`,
});

/** `subject` is `{ key }` or `{ question }`. */
export async function keyDistribution(collection, subject, query, signal) {
  const { words } = collection;
  const asked = { ...query, ...subject, quantile: [...QUANTILES.keys()] };
  const found = await reader(collection, signal)("distribution", asked);
  const rows = found.bands
    .filter(({ above }) => above.estimate !== null)
    .map((band) => bandRow(band, words));
  if (!rows.length) return hint("There is too little data to tell how the amounts are spread.");

  const title = `Share of people above this ${words.unit ? `many ${words.unit}` : "amount"}`;
  const meanings = meaningsOf(found);
  const percentiles = found.quantiles.map((one) => [
    QUANTILES.get(one.quantile),
    figure(withUnit(amount(one, found.weight_range), words.unit)),
  ]);
  return [
    h("div", { class: "percentiles" }, facts(percentiles)),
    hint(meanings.median),
    h("figure", { class: "series" }, h("figcaption", null, title), shareBars(rows, title)),
    folded(
      "Show as a table",
      hint(meanings.above),
      simpleTable(
        ["Band", "Share of people"],
        rows.map((row) => [row.title, figure(share(row.interval))]),
      ),
    ),
  ];
}

export function distributionCard(collection, top, { query, params, signal }) {
  const about = `How the amounts are spread among the people with one ${collection.words.key}.`;
  const keys = top.estimates.map(({ key }) => key);
  return perKeyCard(
    collection,
    "Distribution",
    { about, provisional: top.provisional, keys, parameter: "spread", params, signal },
    (key, latest) => keyDistribution(collection, { key }, query, latest),
  );
}
