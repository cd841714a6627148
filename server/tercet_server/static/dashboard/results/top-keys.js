/** The most held keys, ranked and drawn so that luck does not pass for popularity. */

import { intervalChart } from "../charts/intervals.js";
import { leadingAmount, shareOf } from "../charts/measures.js";
import { h } from "../dom.js";
import { count } from "../format.js";
import { keyButton } from "../key-name.js";
import { fewerReports, labelsOf, meaningsOf } from "../labels.js";
import { card, halves, hint } from "../views/parts.js";

const MARGINS = "Lines show the 95% margins.";

/** The smoothed share, with the interval that holds for a key picked because it came top. */
const smoothed = (row) => ({
  ...row,
  frequency: { ...row.rank, estimate: row.smoothed.degree / row.reports },
});

export const placeText = ({ place, best, worst, settled }) =>
  settled ? count(place) : `${count(best)}–${count(worst)}`;

function remarks({ key_count: keys, words }, top) {
  const { estimates: rows, significant_keys: significant } = top;
  const meanings = meaningsOf(top);
  const why = top.reveals_key ? "nobody named" : "cannot be told from noise";
  return [
    rows.some(({ rank }) => !rank.settled) && meanings.place,
    meanings.smoothed,
    significant > rows.length && `The first ${rows.length} of ${count(significant)} are shown.`,
    keys > significant && `Left out: ${words.counted(keys - significant)} that ${why}.`,
  ];
}

function sharesCard(collection, top) {
  const measure = shareOf(top);
  const estimates = meaningsOf(top).smoothed ? top.estimates.map(smoothed) : top.estimates;
  const rows = estimates.map((row) => ({
    place: row.rank.settled ? h("strong", null, placeText(row.rank)) : placeText(row.rank),
    name: keyButton(row.key),
    remark: fewerReports(row, top),
    interval: measure.interval(row),
    text: measure.text(row),
  }));
  const method = top.reveals_key ? "They are counted exactly." : MARGINS;
  return card(
    `Top ${collection.words.keys}`,
    { about: `${labelsOf(top).share}. ${method}`, provisional: top.provisional },
    intervalChart(rows, measure),
    hint(remarks(collection, top).filter(Boolean).join(" ")),
  );
}

function amountsCard(collection, top, measure) {
  const rows = top.estimates.map((row) => ({
    name: keyButton(row.key),
    interval: measure.interval(row),
    text: measure.text(row),
  }));
  const { period } = collection;
  const remedy = period ? `Several ${period}s together say more.` : "More reports would help.";
  const suggestsBands = !collection.bands && !collection.closed && !top.reveals_key;
  return card(
    labelsOf(top)[measure.name],
    { about: MARGINS, provisional: top.provisional },
    intervalChart(rows, measure),
    hint(
      meaningsOf(top)[measure.name],
      top.estimates.some((row) => !measure.interval(row) && !row.typical_is_bound) && [
        ` A row with no line is too uncertain for a figure. ${remedy}`,
        suggestsBands && " If most amounts are small and a few large, switch on bands in Settings.",
      ],
    ),
  );
}

export function topKeys(collection, top) {
  const amount = leadingAmount(top, top.estimates);
  return halves(sharesCard(collection, top), amount && amountsCard(collection, top, amount));
}
