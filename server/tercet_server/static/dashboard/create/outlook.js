/** A plan, in words: what the results will tell, and how soon. */

import { h } from "../dom.js";
import { count, counted, epsilon, exact, margin } from "../format.js";
import { capText } from "../labels.js";
import { bullets, facts, folded, hint, simpleTable, warning } from "../views/parts.js";

// A mean says little once its margin is this part of a typical weight.
const DROWNED = 0.2;
// Ratings, minutes and counts seldom lie further above their lowest value, however wide the range.
const ASSUMED_TYPICAL = 50;
// Results show no figure for an interval wider than this share of its scale.
const WIDEST = 0.5;
// Below this factor, an interval reaches about as far down as up.
const NEARLY_EVEN = 1.25;

const shareMargin = ({ frequency_width: width }) => (width === null ? null : margin(50 * width));

const headline = (name, value, unit) =>
  h("div", null, hint(name), h("p", { class: "headline" }, value, " ", h("small", null, unit)));

export function shareOutlook(option, plan, name) {
  if (option.frequency_width === null) {
    return warning(
      `The error depends on how many people have more than ${counted(option.max_pairs, "key")}, ` +
        "which a fixed cap cannot tell. The automatic cap measures it.",
    );
  }
  return [
    headline(name, `± ${shareMargin(option)}`, "percentage points"),
    option.frequency_width / 2 > plan.leading_frequency &&
      warning("Most keys would be lost in the noise. More participants or a larger ε would help."),
  ];
}

export function meanOutlook({ mean_width: width }, { weight_range: [low, high], unit }) {
  const name = "The average";
  if (width === null || width > WIDEST) {
    return [
      headline(name, "Not known"),
      warning("There would be too few reports to tell an average."),
    ];
  }
  const reach = ((high - low) * width) / 2;
  const usual = Math.min((high - low) / 2, ASSUMED_TYPICAL);
  return [
    headline(name, `± ${margin(reach)}`, unit),
    reach > DROWNED * usual &&
      warning(
        `The noise will drown averages near ${exact(low + usual)}, since it grows with the range. ` +
          "If most amounts are small, use bands.",
      ),
  ];
}

export function typicalOutlook(option, { weight_range: [low, high], bands, unit }) {
  const { typical_width: width, typical_factor: factor } = option;
  const name = "The typical amount";
  if (width === null || width > WIDEST) return headline(name, "Not known");
  if (bands === "linear" || factor === null) {
    return headline(name, `± ${margin(((high - low) * width) / 2)}`, unit);
  }
  return factor < NEARLY_EVEN
    ? headline(name, `± ${margin(100 * (factor - 1))}%`)
    : headline(name, `Within a factor of ${exact(factor, 2)}`);
}

export function waitOutlook({ change, rounds, notes }, period) {
  const points = exact(100 * change, 6);
  const name = `Time until you would see a ${points}-point change in that share`;
  const wait = rounds === null ? "Out of reach" : `About ${counted(rounds, period)}`;
  return [headline(name, wait), folded("What would make it sooner", bullets(notes, "notes"))];
}

export function details(option, plan, question) {
  const row = (one) => [
    one.mechanism,
    shareMargin(one) ? `± ${shareMargin(one)}` : "not known",
    count(one.report_bytes),
  ];
  return folded(
    "Technical details",
    facts([
      ["Mechanism", option.mechanism],
      ["Effective ε′", epsilon(option.effective_epsilon)],
      ["Report size", `${count(option.report_bytes)} bytes`],
      ["Cap", capText(option.max_pairs)],
    ]),
    simpleTable(["Mechanism", "Margin of a share", "Bytes"], plan.options.map(row)),
    !question.onlyKey && plan.open_advice && hint(plan.open_advice),
  );
}
