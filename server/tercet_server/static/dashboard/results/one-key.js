/** The answer of a collection with a single key: a yes or no, or one number. */

import { amountOf, hasBands, shareOf } from "../charts/measures.js";
import { h } from "../dom.js";
import { bounds, inline, PERCENT, share } from "../format.js";
import { keyName } from "../key-name.js";
import { labelsOf, meaningsOf } from "../labels.js";
import { capitalised } from "../words.js";
import { card, figure, hint, tile, tiles } from "../views/parts.js";
import { keyDistribution } from "./distribution.js";
import { downloadButtons } from "./download.js";

/** Where a figure is only a bound, the bound is the answer, and is written as large. */
export const leading = ({ value, spread }) =>
  figure(value ? { value, spread } : { value: capitalised(spread), spread: "" });

function yesOrNo(found, row) {
  const { estimate, low, high } = row.frequency;
  const no = { estimate: 1 - estimate, low: 1 - high, high: 1 - low };
  const noText = row.significant ? share(no) : bounds({ ...no, high: 1 }, [0, 1], PERCENT);
  return tiles(tile("Yes", leading(shareOf(found).text(row))), tile("No", leading(noText)));
}

function oneNumber(found, row) {
  const labels = labelsOf(found);
  const names = hasBands([row]) ? ["typical", "mean"] : ["mean"];
  const amount = (name) => amountOf(found, name).text(row);
  return [
    tiles(names.map((name) => tile(labels[name], leading(amount(name))))),
    hint(meaningsOf(found)[names[0]], ` ${labels.share}: ${inline(shareOf(found).text(row))}.`),
  ];
}

export async function oneKey(collection, found, { query, signal }) {
  const [row] = found.estimates;
  const { buttons, line } = downloadButtons(collection, "estimates", () => query, found);
  const header = { about: "With 95% margins.", provisional: found.provisional, actions: buttons };
  return card(
    keyName(row.key),
    header,
    line,
    collection.weights ? oneNumber(found, row) : yesOrNo(found, row),
    hasBands([row]) && [
      h("h3", null, "Distribution"),
      await keyDistribution(collection, { key: row.key }, query, signal),
    ],
  );
}
