/** How two segments differ, such as two platforms. */

import { reader } from "../api.js";
import { count } from "../format.js";
import { go, linkWith } from "../router.js";
import { filterBar, OTHER, readScope, roundPicker, scopeFilters, labelOf } from "../scope.js";
import { card, facts, labelled, select } from "../views/parts.js";
import { differences } from "./differences.js";

// A difference between segments lasts, and several rounds show it sooner than one.
export const USUAL_ROUNDS = 8;

const phrasesFor = (first, second) => ({
  names: [first, second],
  some: (keys, number) =>
    `${keys} ${number === 1 ? "differs" : "differ"} between ${first} and ${second}`,
  none: `No clear difference between ${first} and ${second}`,
  finding: (noun, higher, ofFirst, ofSecond) =>
    higher
      ? `${noun} higher for ${first}, ${ofFirst} against ${ofSecond}`
      : `${noun} higher for ${second}, ${ofSecond} against ${ofFirst}`,
  both: (ofFirst, ofSecond) => `${ofFirst} against ${ofSecond}`,
});

function picker(id, text, values, chosen, onchange) {
  const options = values.map((value) => [value, value]);
  return labelled(text, select({ id, onchange }, options, chosen));
}

const chooseLabel = ({ target }) =>
  go(linkWith({ label: target.value, first: null, second: null }));

/** Reads both controls, since either may hold a choice that the page has yet to show. */
function chooseSides(shownFirst) {
  const first = document.getElementById("first-side").value;
  const second = document.getElementById("second-side").value;
  go(linkWith({ first, second: second === first ? shownFirst : second }));
}

/** The `controls` that choose two segments, their `names`, and what to ask for each. */
export async function twoSegments(collection, scope, params, read) {
  const labels = Object.keys(collection.knownSegments);
  const label = labels.includes(params.label) ? params.label : labels[0];
  const { [label]: declared, ...otherLabels } = collection.knownSegments;
  const { segments } = await read("segments", { round: scope.query.round });
  const counts = new Map(segments[label].map(({ value, reports }) => [value, reports]));

  const values = [...declared, OTHER];
  const likeliest = values.toSorted((a, b) => !counts.get(a) - !counts.get(b));
  const first = values.includes(params.first) ? params.first : likeliest[0];
  const rest = likeliest.filter((value) => value !== first);
  const second = rest.includes(params.second) ? params.second : rest[0];
  const within = scope.query.segment.filter((segment) => labelOf(segment) !== label);
  const side = (value) => [...within, `${label}:${value}`];

  return {
    controls: [
      labels.length > 1 && picker("side-label", "By", labels, label, chooseLabel),
      picker("first-side", "Compare", values, first, () => chooseSides(first)),
      picker("second-side", "With", rest, second, () => chooseSides(first)),
      scopeFilters(otherLabels, scope.query),
    ],
    names: [first, second],
    query: { ...scope.query, segment: side(first) },
    versus: { versus_segment: side(second) },
    label,
    counts: values.map((value) => [value, count(counts.get(value) ?? 0)]),
  };
}

export async function segmentsTab(collection, { params, signal }) {
  const read = reader(collection, signal);
  const scope = await readScope(collection, params, read, USUAL_ROUNDS);
  const chosen = await twoSegments(collection, scope, params, read);
  const { controls, names, query, versus, label, counts } = chosen;
  return [
    filterBar(roundPicker(collection, scope, signal), controls),
    differences(collection, { query, versus, params, signal }, phrasesFor(...names)),
    card(
      `Reports by ${label}`,
      {
        about: `Counted exactly. “${OTHER}” holds reports with no ${label}, or one that is not listed.`,
      },
      facts(counts),
    ),
  ];
}
