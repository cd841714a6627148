/** One key's share and amount from round to round. */

import { reader } from "../api.js";
import { leadingAmount, shareOf } from "../charts/measures.js";
import { seriesChart, statesOf } from "../charts/series.js";
import { h } from "../dom.js";
import { count } from "../format.js";
import { labelsOf } from "../labels.js";
import { rangeText } from "../rounds.js";
import { figure, folded, halves, hint, simpleTable } from "../views/parts.js";
import { capitalised } from "../words.js";
import { perKeyCard } from "./per-key-card.js";

const LATEST_ROUNDS = 30;
// A round with a sixteenth of another's reports has an interval this many times as wide.
const ROUGH = 4;

/** Rounds whose interval is wider than the whole axis that the well measured ones need. */
function tooThin(series) {
  const width = ({ frequency }) => frequency.high - frequency.low;
  const measured = series.filter(({ frequency }) => frequency.estimate !== null);
  const narrowest = Math.min(...measured.map(width));
  const ends = measured
    .filter((row) => width(row) <= ROUGH * narrowest)
    .flatMap(({ frequency }) => [frequency.low, frequency.high]);
  const axisLength = Math.max(0, ...ends) - Math.min(0, ...ends);
  return measured.filter((row) => width(row) > axisLength);
}

const remarks = ({ period, series: all }, drawn, thin) => [
  all.length === LATEST_ROUNDS && `These are the latest ${LATEST_ROUNDS} ${period}s.`,
  thin.length > 0 &&
    `Too few reports to draw: ${thin.map(({ round }) => rangeText(round)).join(", ")}.`,
  drawn.some((row) => !row.significant) && "A hollow grey point cannot be told from noise.",
  drawn.some((row) => row.partial) &&
    `In a ${period} with a grey point, only the early or the late reporters were asked.`,
  drawn.some((row) => row.provisional) &&
    `A dashed line leads to a provisional ${period}, which is still taking reports.`,
  drawn.some((row) => row.cap_changed) &&
    "Where the cap changed, the figures can step although people did not.",
];

/** `subject` is `{ key }` or `{ question }`. The round of `query` plays no part. */
export async function keySeries(collection, subject, query, signal) {
  const { period } = collection;
  const asked = { ...query, ...subject, round: null, limit: LATEST_ROUNDS };
  const found = await reader(collection, signal)("series", asked);
  if (!found.series.length) return null;
  const labels = labelsOf(found);
  const measures = [
    collection.kind !== "number" && shareOf(found),
    leadingAmount(found, found.series),
  ].filter(Boolean);
  const thin = tooThin(found.series);
  const series = found.series.filter((row) => !thin.includes(row));
  const chart = (measure) =>
    h(
      "figure",
      { class: "series" },
      h("figcaption", null, labels[measure.name]),
      series.some(measure.interval)
        ? seriesChart({ ...found, series }, measure, labels[measure.name])
        : h("p", { class: "plot state" }, `Not known in any single ${period}.`),
    );
  const headings = [capitalised(period), "Reports", ...measures.map(({ name }) => labels[name])];
  const rows = found.series.map((row) => [
    [rangeText(row.round), " ", h("small", null, statesOf(row).join(", "))],
    count(row.reports),
    ...measures.map((measure) => figure(measure.text(row))),
  ]);
  const said = remarks(found, series, thin).filter(Boolean).join(" ");
  return [
    halves(measures.map(chart)),
    said && hint(said),
    folded("Show as a table", simpleTable(headings, rows)),
  ];
}

export const overRounds = (collection, keys, { query, params, signal }) =>
  perKeyCard(collection, "Over time", { keys, parameter: "key", params, signal }, (key, latest) =>
    keySeries(collection, { key }, query, latest),
  );
