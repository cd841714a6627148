/** How many devices are in use, and whether they come back. */

import { reader } from "../api.js";
import { h } from "../dom.js";
import { count, percent } from "../format.js";
import { downloadButtons } from "../results/download.js";
import { notesOf } from "../results/notes.js";
import { rangeEnding, rangeText, roundName, roundNumber } from "../rounds.js";
import { collectionLink } from "../router.js";
import { filterBar, heldUntil, newerRounds, scopeFilters, segmentsIn } from "../scope.js";
import { card, folded, simpleTable, tile, tiles } from "../views/parts.js";
import { empty } from "../views/states.js";
import { capitalised } from "../words.js";
import { usersChart } from "./chart.js";
import { retentionCard } from "./retention.js";

const SHOWN_ROUNDS = 30;
// Distinct devices are counted over about a month, or a quarter.
const DISTINCT_ROUNDS = { day: 28, week: 4, month: 3 };

function nobody({ id }, { segment }) {
  const connect = h("a", { class: "button", href: collectionLink(id, "connect") }, "See the code");
  const state = segment.length
    ? empty("No users in this segment", "Change the choices above.")
    : empty(
        "No check-ins lately",
        "With the SDK’s check-in option, each device says that it is in use, and nothing of what " +
          "was done. That counts active users and retention exactly.",
        connect,
      );
  return h("div", { class: "card" }, state);
}

function summary(found, { finished, inProgress, distinct }) {
  const { period } = found;
  const last = finished.at(-1);
  return h(
    "section",
    { class: "card", "aria-label": "Summary" },
    tiles(
      last && [
        tile("Active users", count(last.active), rangeText(last.round)),
        tile("New", count(last.new), `and ${count(last.returned)} back after a break`),
      ],
      finished.length > 1 &&
        distinct !== null &&
        tile(
          `Active in ${DISTINCT_ROUNDS[period]} ${period}s`,
          count(distinct),
          "each counted once",
        ),
      inProgress && tile("So far", count(inProgress.active), rangeText(inProgress.round)),
    ),
    notesOf(found),
  );
}

function chartCard(collection, { period }, rounds, query) {
  const { buttons, line } = downloadButtons(collection, "activity", () => query);
  const row = (one) => [
    rangeText(one.round),
    ...[one.active, one.new, one.returned].map(count),
    percent(one.heard_from, 2) + (one.provisional ? " so far" : ""),
  ];
  const headings = [capitalised(period), "Active", "New", "Back after a break", "Sent a report"];
  return card(
    "Active and new users",
    { about: `Counted exactly, in each full ${period}.`, actions: buttons },
    line,
    h("figure", { class: "series" }, usersChart(period, rounds)),
    folded("Show as a table", simpleTable(headings, rounds.map(row))),
  );
}

export async function usersTab(collection, { params, signal }) {
  const { period } = collection;
  const read = reader(collection, signal);
  const { current } = await read("rounds");
  const lastFull = roundName(period, roundNumber(period, current) - 1);
  const until = heldUntil(params, lastFull);
  const isBehind = until < lastFull;
  const segment = segmentsIn(params);
  const query = { round: rangeEnding(period, isBehind ? until : current, SHOWN_ROUNDS), segment };
  const found = await read("activity", query);
  const filters = filterBar(
    scopeFilters(collection.knownSegments, query),
    isBehind && newerRounds(period),
  );
  if (!found.rounds.length) return [filters, nobody(collection, query)];

  const finished = found.rounds.filter(({ round }) => round <= until);
  const inProgress = found.rounds.find(({ round }) => round > until);
  const recent = rangeEnding(period, finished.at(-1)?.round ?? until, DISTINCT_ROUNDS[period]);
  const { distinct } = await read("activity", { round: recent, segment });
  // That note is about counting distinct devices over the whole chart, which is not shown.
  const notes = found.notes.filter((note) => !note.startsWith("Distinct devices"));
  return [
    filters,
    summary({ ...found, notes }, { finished, inProgress, distinct }),
    finished.length > 0 && chartCard(collection, found, finished, query),
    retentionCard(found, until),
  ];
}
