/**
 * Every key's difference between two sets of reports, the clearest first.
 *
 * In `sources`, `query` picks the first side and `versus` what differs on the second. `phrases`
 * has the sides' `names`, the headlines `some(keys, count)` and `none`, `finding(noun, higher,
 * first, second)` for one clear difference, and `both(first, second)` for two figures side by side.
 */

import { reader } from "../api.js";
import { intervalChart } from "../charts/intervals.js";
import { h } from "../dom.js";
import { count, counted } from "../format.js";
import { keyButton, keyName } from "../key-name.js";
import { hasOneKey } from "../labels.js";
import { loader, TYPING_PAUSE_MS } from "../latest.js";
import { card, hint, pager, provisionalBadge, keptSearchBox, searched } from "../views/parts.js";
import { empty } from "../views/states.js";
import { capitalised } from "../words.js";
import { chartedMeasures, measuresOf, sides } from "./measures.js";
import { BORDERLINE, verdict } from "./verdict.js";

const PAGE_SIZE = 10;
const MOST_FINDINGS = 5;

function readPage(collection, { query, versus }, view, signal) {
  const asked = { ...query, ...versus, sort: "evidence", limit: PAGE_SIZE, ...view };
  return reader(collection, signal)("compare", asked);
}

function findings(collection, found, phrases) {
  const measures = Object.values(measuresOf(collection, found));
  const ofKey = (row) =>
    measures
      .filter(({ field }) => row[field].significant)
      .map((measure) => {
        const difference = row[measure.field];
        const isHigher = difference.estimate > 0;
        const said = phrases.finding(measure.noun, isHigher, ...sides(measure, difference));
        return `${said} (${difference.firm ? "firm" : "borderline"})`;
      });
  return found.differences
    .slice(0, MOST_FINDINGS)
    .map((row) => [row.key, ofKey(row)])
    .filter(([, said]) => said.length)
    .map(([key, said]) => [h("strong", null, keyName(key)), `: ${said.join("; ")}.`]);
}

function answer(collection, found, phrases) {
  const flagged = found.significant_keys;
  const size = (side) => counted(side.reports, "report");
  const [first, second] = phrases.names;
  const subject = hasOneKey(collection) ? "The answer" : collection.words.counted(flagged);
  return verdict(found, {
    headline: flagged ? phrases.some(subject, flagged) : phrases.none,
    basis: `${first} (${size(found.first)}) against ${second} (${size(found.second)})`,
    findings: [
      ...findings(collection, found, phrases),
      flagged > MOST_FINDINGS && `And ${count(flagged - MOST_FINDINGS)} more, below.`,
    ],
    more: flagged > 0 && hint(BORDERLINE),
  });
}

function charts(collection, found, phrases) {
  const chart = (measure) => {
    const rows = found.differences.map(({ key, [measure.field]: difference }) => {
      const both = sides(measure, difference);
      return {
        name: keyButton(key),
        // A blank line keeps the rows of the two charts level.
        remark: both ? phrases.both(...both) : "\u00a0",
        interval: measure.interval(difference),
        text: measure.text(difference),
        noise: !difference.significant,
      };
    });
    const about = `${phrases.names.join(" minus ")}${measure.unit ? `, in ${measure.unit}` : ""}. `;
    const caption = hint(about, found.provisional && provisionalBadge());
    const title = capitalised(measure.noun);
    return h(
      "figure",
      { class: "stack", "aria-label": title },
      h("figcaption", null, h("h3", null, title), caption),
      intervalChart(rows, measure),
    );
  };
  return h("div", { class: "halves apart" }, chartedMeasures(collection, found).map(chart));
}

export function keyByKey(collection, sources, phrases) {
  const { words } = collection;
  const view = { search: searched(), offset: 0 };
  const change = (changes, delay) => {
    Object.assign(view, { offset: 0 }, changes);
    load(delay);
  };
  const body = h("div", { class: "stack loads" });
  const load = loader(body, sources.signal, async (latest) => {
    const found = await readPage(collection, sources, view, latest);
    if (!found.total) return empty(`No ${words.key} matches`, "Change the search.", null, "h3");
    const turn = (page) => change({ offset: (page - 1) * PAGE_SIZE });
    return [
      charts(collection, found, phrases),
      !hasOneKey(collection) && pager(view.offset / PAGE_SIZE + 1, PAGE_SIZE, found.total, turn),
    ];
  });
  load();
  if (hasOneKey(collection)) return card("The difference", { about: "With 95% margins." }, body);
  const about =
    "The clearest differences come first, with 95% margins. A grey one could be " +
    `noise: among many ${words.keys}, a few miss 0 by chance.`;
  const actions = keptSearchBox(words, (search) => change({ search }, TYPING_PAUSE_MS));
  return card(`${words.Key} by ${words.key}`, { about, actions }, body);
}

/** What stands in for a comparison that can say nothing, not even that the sides are alike. */
export function obstacle(collection, found, { names }) {
  const state = (title, text) => h("div", { class: "card" }, empty(title, text));
  const reports = [found.first.reports, found.second.reports];
  if (reports.includes(0)) {
    const lacking = names[reports.indexOf(0)];
    return state(`No reports for ${lacking}`, "A comparison needs reports on both sides.");
  }
  const isKnown = (measure) => found.differences.some((row) => measure.isKnown(row[measure.field]));
  if (chartedMeasures(collection, found).some(isKnown)) return null;
  const sizes = names.map((name, side) => `${counted(reports[side], "report")} for ${name}`);
  return state(
    "Too little data to compare",
    `With ${sizes.join(" and ")}, noise hides everything.`,
  );
}

/** The answer in words, and then key by key. */
export function differences(collection, sources, phrases) {
  const element = h("div", { class: "stack loads" });
  const load = loader(element, sources.signal, async (latest) => {
    const found = await readPage(collection, sources, {}, latest);
    return (
      obstacle(collection, found, phrases) ?? [
        answer(collection, found, phrases),
        keyByKey(collection, sources, phrases),
      ]
    );
  });
  load();
  return element;
}
