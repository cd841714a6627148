/** A round, or a range of them, against an earlier one. */

import { h } from "../dom.js";
import { ends, rangeBefore, rangeText } from "../rounds.js";
import { go, linkWith } from "../router.js";
import { roundPicker, roundSelect } from "../scope.js";
import { labelled } from "../views/parts.js";
import { empty } from "../views/states.js";
import { differences } from "./differences.js";

export const phrasesForRounds = (later, earlier) => ({
  names: [later, earlier],
  some: (keys) => `${keys} changed since ${earlier}`,
  none: `No clear change since ${earlier}`,
  finding: (noun, higher, now, before) =>
    `${noun} ${higher ? "up" : "down"} from ${before} to ${now}`,
  both: (now, before) => `${before} → ${now}`,
});

export function nothingToCompare({ period }) {
  const text = `A change shows once there are reports from two ${period}s.`;
  return h("div", { class: "card" }, empty("Nothing to compare yet", text));
}

/** The `controls` that choose both sides, and the `content` that compares them. */
export function chosenRounds(collection, scope, { params, signal }) {
  // All rounds together have nothing before them.
  const round = scope.query.round ?? scope.usual;
  const query = { ...scope.query, round };
  const earlier = scope.names.filter((name) => name < ends(round)[0]);
  const roundControl = roundPicker(collection, { ...scope, query }, signal, { poolable: false });
  if (!earlier.length) return { controls: roundControl, content: nothingToCompare(collection) };

  const usual = round.includes("..") ? rangeBefore(collection.period, round) : earlier.at(-1);
  const before = params.before || usual;
  const beforeControl = roundSelect("before", {
    names: earlier,
    ranges: [],
    chosen: before,
    signal,
    onChoose: (chosen) => go(linkWith({ look: "rounds", before: chosen })),
  });
  return {
    controls: [roundControl, labelled("Compared with", beforeControl)],
    content: differences(
      collection,
      { query, versus: { versus_round: before }, params, signal },
      phrasesForRounds(rangeText(round), rangeText(before)),
    ),
  };
}
