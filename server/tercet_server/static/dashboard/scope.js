/** Which rounds and segments a page of figures is about, and the controls that choose them. */

import { h } from "./dom.js";
import { ends, isRoundLike, rangeEnding, rangeOf, rangeText, roundOption } from "./rounds.js";
import { currentRoute, go, linkWith, remember } from "./router.js";
import { formDialog } from "./views/dialog.js";
import { choice, field, halves, hint, labelled, select } from "./views/parts.js";
import { capitalised } from "./words.js";

const POOLED = "all";
const CUSTOM = "custom";
const USUAL_LENGTHS = { day: [7, 28], week: [4, 12], month: [3, 12] };

/** The part of the address that goes along from tab to tab. */
export const scopeParams = ({ round, segment, skip_first_spec }) => ({
  round,
  segment,
  skip_first_spec,
});

/** Lets go of the rounds that the address was holding a page to. */
export const refresh = () => go(linkWith({ at: null, until: null }));

/** The last round of a page that follows the `newest`. The address keeps it, as it keeps `at`. */
export function heldUntil(params, newest) {
  const until = isRoundLike(params.until, newest) && params.until < newest ? params.until : newest;
  remember({ until });
  return until;
}

export const newerRounds = (period) =>
  hint(`There are newer ${period}s. `, h("button", { onclick: refresh }, "Show the latest"));

export const segmentsIn = ({ segment }) => (segment ? segment.split(",") : []);

export const labelOf = (segment) => segment.split(":")[0];

/** Every collection files what it has not declared under this value. */
export const OTHER = "other";

/**
 * `query` picks the reports that the address asks for. Without a choice, that is the `length`
 * rounds up to the last with enough data. The address notes that one as `at`, so that a copied link
 * shows the same later on. `names` are the rounds that have reports, oldest first.
 */
export async function readScope({ period }, params, read, length = 1) {
  const found = period ? await read("rounds") : { rounds: [] };
  const names = found.rounds.map(({ round }) => round);
  const latest = found.suggested ?? names.at(-1);
  const usual = names.includes(params.at) ? params.at : latest;
  remember({ at: usual });
  const [first] = names.filter((name) => name <= usual).slice(-length);
  const chosen = period && (params.round || (usual && rangeOf(first, usual)));
  const query = {
    round: chosen && chosen !== POOLED ? chosen : null,
    segment: segmentsIn(params),
    skip_first_spec: params.skip_first_spec ? true : null,
  };
  return { ...found, names, usual, query, isBehind: !params.round && usual < latest };
}

export const scopeText = ({ round, segment }) =>
  [round && rangeText(round), ...segment.map((one) => one.replace(":", " "))]
    .filter(Boolean)
    .join(", ");

/** Ranges that end with `last`, up to the first that holds every round before it. */
function rangesEnding({ period, names }, last, text) {
  const ranges = [];
  for (const length of last > names[0] ? USUAL_LENGTHS[period] : []) {
    const range = rangeEnding(period, last, length);
    ranges.push([range, text(length)]);
    if (ends(range)[0] <= names[0]) break;
  }
  return ranges;
}

/** The round in progress is offered only once it has enough data, and never as a whole one. */
function usualRanges(scope) {
  const { period, names, current, usual } = scope;
  const finished = names.findLast((name) => name < current);
  return [
    ...rangesEnding(scope, finished, (length) => `Last ${length} full ${period}s`),
    ...(usual === current
      ? rangesEnding(scope, current, (length) => `Last ${length} ${period}s, with this one`)
      : []),
  ];
}

function askForRange(names, signal, onChoose) {
  const options = names.map(roundOption);
  const from = select({ id: "range-from" }, options, names[0]);
  const to = select({ id: "range-to" }, options, names.at(-1));
  formDialog("Choose a range", signal, {
    content: halves(field("From", from), field("To", to)),
    verb: "Show",
    act: () => onChoose(rangeOf(...[from.value, to.value].sort())),
  });
}

/** Offers `names` one by one, the `ranges` given as `[value, text]`, and any other range. */
export function roundSelect(id, { names, ranges, current, chosen, signal, onChoose }) {
  const options = [
    ...ranges,
    ...(names.length > 1 ? [[CUSTOM, "Choose a range…"]] : []),
    ...names
      .toReversed()
      .map(roundOption)
      .map(([name, text]) => [name, name === current ? `${text}, in progress` : text]),
  ];
  if (!options.some(([value]) => value === chosen)) options.unshift([chosen, rangeText(chosen)]);
  const onchange = ({ target }) => {
    if (target.value !== CUSTOM) return onChoose(target.value);
    target.value = chosen;
    askForRange(names, signal, onChoose);
  };
  return select({ id, onchange }, options, chosen);
}

export function roundPicker(collection, scope, signal, { poolable = true } = {}) {
  if (!scope.names.length) return null;
  const { period } = scope;
  const control = roundSelect("round", {
    names: scope.names,
    ranges: [...usualRanges(scope), ...(poolable ? [[POOLED, `All ${period}s together`]] : [])],
    current: !collection.closed && scope.current,
    chosen: scope.query.round ?? POOLED,
    signal,
    onChoose: (round) => go(linkWith({ round, before: null, page: null })),
  });
  return [labelled(capitalised(period), control), scope.isBehind && newerRounds(period)];
}

/** One control for each label of `segments`. */
function segmentPickers(segments, { segment: chosen }) {
  return Object.entries(segments).map(([label, values], index) => {
    const onchange = ({ target }) => {
      // The address may hold a choice that this page has yet to show.
      const latest = segmentsIn(currentRoute().params);
      const others = latest.filter((segment) => labelOf(segment) !== label);
      go(linkWith({ segment: [...others, target.value].filter(Boolean).join(), page: null }));
    };
    const options = [...values, OTHER].map((value) => [`${label}:${value}`, value]);
    const current = chosen.find((segment) => labelOf(segment) === label) ?? "";
    const control = select(
      { id: `segment-${index}`, onchange },
      [["", "All"], ...options],
      current,
    );
    return labelled(label, control);
  });
}

export function firstSpecBox(checked) {
  const onchange = ({ target }) => go(linkWith({ skip_first_spec: target.checked }));
  const box = h("input", { id: "skip-first-spec", type: "checkbox", checked, onchange });
  return choice(box, "Leave out reports made under the first settings");
}

/** The controls that narrow the reports down, within the chosen rounds. */
export const scopeFilters = (segments, query) => [
  ...segmentPickers(segments, query),
  query.skip_first_spec && firstSpecBox(true),
];

export const filterBar = (...controls) =>
  controls.flat(Infinity).some(Boolean) && h("div", { class: "filters" }, controls);
