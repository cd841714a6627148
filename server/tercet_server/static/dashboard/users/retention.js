/** How many of each round's new users were there again in the rounds after it. */

import { h } from "../dom.js";
import { count, percent } from "../format.js";
import { firstDay, roundName, roundNumber } from "../rounds.js";
import { card, hint, simpleTable } from "../views/parts.js";
import { capitalised } from "../words.js";

const MOST_COHORTS = 12;

function cell(share, isProvisional) {
  const text = percent(share, share < 0.995 ? 2 : 3);
  const element = h("span", { class: isProvisional ? "retained provisional" : "retained" }, text);
  element.style.setProperty("--share", share);
  return element;
}

/** Rounds after `last` are left out, since a part of one would look like a fall. */
export function retentionCard({ period, retention, provisional_from: provisionalFrom }, last) {
  const cohorts = retention
    .map(({ round, new: size, retained }) => {
      const cells = retained
        .map((share, index) => [share, roundName(period, roundNumber(period, round) + index + 1)])
        .filter(([, later]) => later <= last)
        .map(([share, later]) => cell(share, provisionalFrom && later >= provisionalFrom));
      return { round, size, cells };
    })
    .filter(({ cells }) => cells.length)
    .slice(-MOST_COHORTS);
  const about = `Of each ${period}’s new users, the share who were active so many ${period}s later.`;
  if (!cohorts.length) {
    return card("Retention", { about }, hint(`This takes two full ${period}s with check-ins.`));
  }
  const longest = Math.max(...cohorts.map(({ cells }) => cells.length));
  const ages = Array.from({ length: longest }, (_, index) => `+${index + 1}`);
  const table = simpleTable(
    [period === "day" ? "Day" : `${capitalised(period)} of`, "New", ...ages],
    cohorts.map(({ round, size, cells }) => [firstDay(round), count(size), ...cells]),
  );
  return card(
    "Retention",
    { about },
    h("div", { class: "retention", tabindex: 0, role: "group", "aria-label": "Grid" }, table),
    table.querySelector(".provisional") && hint("A figure in italics can still rise a little."),
  );
}
