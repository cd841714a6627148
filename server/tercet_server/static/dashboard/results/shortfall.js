/** What stands in for the top keys while a chart of them would show noise. */

import { h } from "../dom.js";
import { count, counted } from "../format.js";
import { firstDay } from "../rounds.js";
import { collectionLink } from "../router.js";
import { scopeText } from "../scope.js";
import { empty } from "../views/states.js";

const outOfReach = ({ keys }) =>
  `Unless a few ${keys} are much more popular than the rest, no realistic number of reports will ` +
  `be enough. A collection with a larger privacy budget or fewer ${keys} needs fewer.`;

/** `record` reports a round once it is over. */
export const firstReportsDue = ({ period, current }) =>
  period
    ? `Apps report each ${period} once it is over, so the first reports are due from ` +
      `${firstDay(current, 1)}.`
    : "Reports arrive as soon as apps send them.";

function state(collection, { reports, reports_needed: needed, counting }, scope, caller) {
  const { id, closed, words } = collection;
  const action = (tab, text) =>
    h("a", { class: "button primary", href: collectionLink(id, tab) }, text);
  if (!collection.key_count) {
    return empty(
      `No ${words.keys} to count yet`,
      `An open collection counts the ${words.keys} that you name, also in the reports it has.`,
      caller.role === "admin" && action("settings", `Add ${words.keys} in Settings`),
    );
  }
  if (counting)
    return empty("Still counting", `The top ${words.keys} show once enough reports are counted.`);
  if (!reports && collection.reports) {
    return empty(`No reports for ${scopeText(scope.query)}`, "Change the choices above.");
  }
  if (!reports) {
    const advice = needed ? `A first answer takes about ${count(needed)}.` : outOfReach(words);
    return empty(
      "No reports yet",
      closed ? "The collection is closed." : `${firstReportsDue(scope)} ${advice}`,
      !closed && action("connect", "Connect an app"),
    );
  }
  if (!needed) return empty("Too little data", outOfReach(words));
  return empty(
    `About ${count(needed)} more reports needed`,
    `From ${counted(reports, "report")}, an answer would be mostly noise. This is a rough guide.` +
      (closed ? " The collection is closed, so no more will come." : ""),
    h("progress", { value: reports, max: reports + needed, "aria-label": "Reports so far" }),
  );
}

export const shortfall = (...given) => h("div", { class: "card" }, state(...given));
