/** How many keys participants hold, and how many hold more than the cap lets them send. */

import { shareBars } from "../charts/share-bars.js";
import { h } from "../dom.js";
import { count, counted, isTelling, possible, share } from "../format.js";
import { card, facts, figure, folded, simpleTable } from "../views/parts.js";

const TAIL = 4;

const isKnown = (interval) => Boolean(interval) && isTelling(interval);

export function sizesCard({ words }, found) {
  const rows = found.sizes
    .filter(({ more_than: interval }) => isKnown(interval))
    .map(({ size, more_than: interval }) => ({
      interval: possible(interval),
      tick: `> ${count(size)}`,
      title: `More than ${words.counted(size)}`,
    }));
  if (!rows.length) return null;
  // The shares only fall, so a long run of sizes that nobody reaches says nothing more.
  const reached = rows.findLastIndex(({ interval }) => interval.low > 0) + 1;
  const title = `Share of people with more than this many ${words.keys}`;
  const about =
    `From ${counted(found.answers, "report")} that answered “do you have more than so many ` +
    `${words.keys}?” in place of the usual report, with the same privacy.`;
  return card(
    `${words.Keys} per person`,
    { about, provisional: found.provisional },
    h(
      "figure",
      { class: "series" },
      h("figcaption", null, title),
      shareBars(rows.slice(0, reached + TAIL), title),
    ),
    isKnown(found.above_cap) &&
      facts([
        [`Share with more ${words.keys} than a report covers`, figure(share(found.above_cap))],
        isKnown(found.most_lost) && [
          "Most that this hides of a share",
          figure(share(found.most_lost)),
        ],
      ]),
    folded(
      "Show as a table",
      simpleTable(
        [words.Keys, "Share of people"],
        rows.map((row) => [row.title, figure(share(row.interval))]),
      ),
    ),
  );
}
