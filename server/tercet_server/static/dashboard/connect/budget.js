/** The privacy budget that all of an app's collections need together. */

import { get } from "../api.js";
import { h } from "../dom.js";
import { count, epsilon, exact } from "../format.js";
import { PERIODS } from "../rounds.js";
import { go, linkWith } from "../router.js";
import { card, choice, facts, folded, simpleTable } from "../views/parts.js";

/**
 * The server does not know which collections belong to one app, so others count only once they are
 * ticked. Gives the `budget`, the `others` that could count, and the `chosen` among them.
 */
export async function readBudget({ id }, params, signal) {
  const { collections: live } = await get("budget", {}, signal);
  const others = live.map((collection) => collection.id).filter((other) => other !== id);
  const chosen = others.filter((other) => params.with?.split(",").includes(other));
  const budget = await get("budget", { collection: [id, ...chosen] }, signal);
  return { budget, others, chosen };
}

function appPicker({ others, chosen }) {
  if (!others.length) return null;
  const ticked = () => boxes.filter((box) => box.checked).map((box) => box.value);
  const onchange = () => go(linkWith({ with: ticked().join() }));
  const boxes = others.map((value) =>
    h("input", {
      id: `with-${value}`,
      type: "checkbox",
      value,
      checked: chosen.includes(value),
      onchange,
    }),
  );
  return h(
    "fieldset",
    { class: "chips app-picker" },
    h("legend", null, "Other collections that the same app reports to"),
    boxes.map((box) => choice(box, box.value)),
  );
}

export function budgetCard(app) {
  const { budget } = app;
  const { budget_period: renews, collections } = budget;
  const about =
    "An app has one budget for all its collections. With less than this, some reports are never " +
    "made. The code above has it filled in.";
  const row = (one) => [
    one.id,
    PERIODS[one.period] ?? "Once",
    epsilon(one.epsilon),
    count(one.reports),
  ];
  const reports = renews ? `Most reports in a ${renews}` : "Reports";
  return card(
    "The app’s privacy budget",
    { about },
    facts([
      ["For one report", `ε = ${epsilon(budget.max_epsilon)}`],
      [renews ? `For a ${renews}, at most` : "In all", `ε = ${exact(budget.total_epsilon)}`],
      renews && ["For one person in a year", `ε = ${exact(budget.epsilon_per_year)}`],
    ]),
    appPicker(app),
    folded(
      "How it adds up",
      h("p", null, budget.summary),
      simpleTable(["Collection", "Asked", "ε", reports], collections.map(row)),
    ),
  );
}
