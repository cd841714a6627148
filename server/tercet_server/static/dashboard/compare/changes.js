/** What changed: over the latest rounds, since a release, or between any two rounds. */

import { reader } from "../api.js";
import { h } from "../dom.js";
import { count, counted } from "../format.js";
import { keyButton, keyName } from "../key-name.js";
import { sentence } from "../results/notes.js";
import { overRounds } from "../results/over-rounds.js";
import { rangeEnding, rangeOf, rangeText, roundOption } from "../rounds.js";
import { go, linkWith, remember } from "../router.js";
import { filterBar, heldUntil, newerRounds, readScope, scopeFilters } from "../scope.js";
import { bullets, folded, hint, labelled, select } from "../views/parts.js";
import { keyByKey } from "./differences.js";
import { chosenRounds, nothingToCompare, phrasesForRounds } from "./rounds.js";
import { BORDERLINE, verdict } from "./verdict.js";

// More rounds than the server looks back over.
const LONGEST_HISTORY = 100;
const [FEWEST_SHOWN, MOST_SHOWN] = [3, 8];

const spanOf = (rounds) => rangeOf(rounds[0], rounds.at(-1));

const badge = (mark) => h("span", { class: `badge ${mark === "new" ? "live" : mark}` }, mark);

/** The whole answer says once whether it is provisional. */
const finding = ({ key, question, text, marks }) => [
  h("strong", null, question ? ["Question ", keyName(question)] : keyButton(key)),
  `: ${sentence(text)} `,
  marks.filter((mark) => mark !== "provisional").map((mark) => [badge(mark), " "]),
];

function basisOf({ looks, release, reports }) {
  // The last look reaches furthest back.
  const { before, after } = looks.at(-1);
  if (release) return `${rangeText(spanOf(after))} against ${rangeText(spanOf(before))}`;
  return `From ${counted(reports, "report")}, ${rangeText(rangeOf(before[0], after.at(-1)))}`;
}

/** What is new shows. The server lists it first, and the largest first among that. */
function answer(found) {
  const changes = [...found.question_changes, ...found.changes].toSorted((a, b) => b.new - a.new);
  const news = changes.filter((change) => change.new).length;
  const shown = Math.min(Math.max(news, FEWEST_SHOWN), MOST_SHOWN);
  const rest = changes.slice(shown);
  return verdict(found, {
    leads: found.headlines,
    headline: sentence(found.summary).replace(/^([^.]*)\.$/, "$1"),
    basis: basisOf(found),
    findings: changes.slice(0, shown).map(finding),
    more: [
      rest.length > 0 &&
        folded(`${count(rest.length)} more`, bullets(rest.map(finding), "findings")),
      changes.some(({ firm }) => !firm) && hint(BORDERLINE),
    ],
  });
}

function beforeAndAfter(collection, { looks: [look] }, { query, params, signal }) {
  const sides = { query: { ...query, round: spanOf(look.after) }, params, signal };
  const versus = { versus_round: spanOf(look.before) };
  return keyByKey(collection, { ...sides, versus }, phrasesForRounds("After", "before"));
}

async function foundChanges(collection, { round = null, release }, context) {
  const asked = { ...context.query, round, release };
  const found = await reader(collection, context.signal)("changes", asked);
  if (!found.looks.length) {
    return verdict(found, {
      leads: found.headlines,
      headline: "Nothing to compare yet",
      findings: [],
    });
  }
  const keys = [...new Set(found.changes.map(({ key }) => key))];
  return [
    answer(found),
    keys.length > 0 && overRounds(collection, keys, context),
    release && beforeAndAfter(collection, found, context),
  ];
}

async function latestRounds(collection, { query, names }, { params, signal }) {
  const until = heldUntil(params, names.at(-1));
  const isBehind = until < names.at(-1);
  const round = isBehind ? rangeEnding(collection.period, until, LONGEST_HISTORY) : null;
  return {
    controls: isBehind && newerRounds(collection.period),
    content: await foundChanges(collection, { round }, { query, params, signal }),
  };
}

async function sinceRelease(collection, { query, names }, { params, signal }) {
  // The first round has nothing before it.
  const offered = names.slice(1).toReversed();
  const release = offered.includes(params.release) ? params.release : offered[0];
  remember({ release });
  const onchange = ({ target }) => go(linkWith({ release: target.value }));
  const options = offered.map(roundOption);
  const control = select({ id: "release", onchange }, options, release);
  return {
    controls: labelled("Released in", control),
    content: await foundChanges(collection, { release }, { query, params, signal }),
  };
}

const looksFor = (period) => [
  ["latest", `The latest ${period}s`, latestRounds],
  ["release", "Before and after a release", sinceRelease],
  ["rounds", `Two ${period}s or ranges`, chosenRounds],
];

export async function changesTab(collection, { params, signal }) {
  const scope = await readScope(collection, params, reader(collection, signal));
  if (scope.names.length < 2) return nothingToCompare(collection);

  const looks = looksFor(collection.period);
  // A saved link may name its rounds and no look.
  const wanted = params.look ?? (params.before && "rounds");
  const [look, , build] = looks.find(([name]) => name === wanted) ?? looks[0];
  const onchange = ({ target }) => go(linkWith({ look: target.value }));
  const { controls, content } = await build(collection, scope, { params, signal });
  return [
    filterBar(
      labelled("Look at", select({ id: "look", onchange }, looks, look)),
      controls,
      scopeFilters(collection.knownSegments, scope.query),
    ),
    content,
  ];
}
