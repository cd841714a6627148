/** The choice of a cap on what one person reports: automatic, a fixed number, or none. */

import { field, group, numberInput, offer, select } from "../views/parts.js";
import { PLAIN_WORDS } from "../words.js";

const KINDS = [
  ["auto", "Automatic (recommended)"],
  ["fixed", "A fixed number"],
  ["none", "No cap"],
];

const explanations = ({ keys }) => ({
  auto:
    `A report on fewer ${keys} has less noise. Tercet measures how many people have, adjusts ` +
    "the cap, and widens the intervals for what it cuts.",
  fixed:
    `The ${keys} beyond the cap go uncounted, so the figures can be far too low. Choose this ` +
    "only if you know that nobody has more.",
  none: `Nothing is cut, but the noise grows with the number of ${keys}.`,
});

/** `initial` and `value()` are what the API takes as `max_pairs`. */
export function capInput(initial, words = PLAIN_WORDS) {
  const isFixed = typeof initial === "number";
  const initialKind = isFixed ? "fixed" : (initial ?? "none");
  const kind = select({ id: "cap-kind", oninput: explain }, KINDS, initialKind);
  const most = numberInput("cap", { min: 1, max: 1000, required: true, value: isFixed && initial });
  const kindField = field(`Cap on ${words.keys} per person`, kind, " ");
  const mostFields = group(field(`Most ${words.keys} per person`, most));
  const fields = group(kindField, mostFields);

  function explain() {
    kindField.lastChild.textContent = explanations(words)[kind.value];
    offer(mostFields, kind.value === "fixed");
  }
  explain();

  return {
    element: fields,
    value() {
      if (fields.disabled) return undefined;
      return { auto: "auto", fixed: most.valueAsNumber, none: null }[kind.value];
    },
    /** Offers only what a mechanism of this description can do. */
    allow({ needs_cap: needsCap, reveals_key: onePair }) {
      offer(fields, !onePair);
      kind.querySelector("[value=none]").disabled = Boolean(needsCap);
      if (needsCap && kind.value === "none") kind.value = "auto";
      explain();
    },
  };
}
