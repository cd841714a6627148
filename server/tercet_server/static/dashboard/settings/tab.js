/** How a collection is set up, and what an admin can change about it. */

import { reader } from "../api.js";
import { h } from "../dom.js";
import { count, counted, duration, epsilon, exact, percent, range } from "../format.js";
import { capText } from "../labels.js";
import { PERIODS, rangeText } from "../rounds.js";
import { card, facts, folded, simpleTable } from "../views/parts.js";
import { inUnit } from "../words.js";
import * as edits from "./edits.js";
import { endingCards } from "./ending.js";
import { exportCard } from "./export.js";
import { keysCard } from "./keys.js";

function wordsCard({ title, key_noun: noun, weights, words }, actions) {
  const about = "What pages, tables and notes call things. Devices never see these.";
  return card(
    "Words",
    { about, actions },
    facts([
      ["Title", title ? words.title : "None"],
      ["Word for one key", noun ? words.key : "None"],
      weights && ["Unit", words.unit ?? "None"],
    ]),
  );
}

/** With one answer to give, there is nothing for a cap to cut. */
const hasCap = ({ kind }) => ["use", "amount"].includes(kind);

function capState({ auto_cap: isAutomatic, max_pairs: cap, asked_max_pairs: asked, words }) {
  if (isAutomatic) return `Automatic (${capText(cap).toLowerCase()} at present)`;
  const isWaiting = asked && cap === null;
  return isWaiting
    ? `${count(asked)}, not needed until there are more ${words.keys}`
    : capText(cap);
}

function keptText({ retention_days: asked }, { days }) {
  if (days === null) return "No limit";
  return counted(days, "day") + (days > asked ? ", since late ones are accepted that long" : "");
}

function setUp(collection, retention, actions) {
  const { period, weights, bands, words } = collection;
  const fixed = weights ? "The range, the privacy budget" : "The privacy budget";
  const about = `${fixed} and how often it is asked never change, since devices rely on them.`;
  const expected = collection.expected_participants;
  return card(
    "Set-up",
    { about, actions },
    facts([
      weights && ["Range", inUnit(range(collection.weight_range), words)],
      weights && ["Bands", bands ? count(bands.length - 1) : "Off"],
      ["Privacy budget ε", epsilon(collection.effective_epsilon)],
      ["Asked", PERIODS[period] ?? "Once"],
      hasCap(collection) && [`Cap on ${words.keys}`, capState(collection)],
      expected && ["Expected participants", count(expected)],
      period && ["Late reports accepted for", duration(collection.grace_hours)],
      period && ["Reports kept for", keptText(collection, retention)],
      ["Reports need a token", collection.requires_token ? "Yes" : "No"],
    ]),
    bands && folded("The bands’ edges", h("p", null, bands.map((edge) => exact(edge)).join(" · "))),
  );
}

function segmentsCard({ segments, retired_segment_values: retired }, actions) {
  const listed = (byLabel, suffix) =>
    Object.entries(byLabel).map(([label, values]) => [label + suffix, values.join(", ")]);
  const entries = [...listed(segments, ""), ...listed(retired, " (retired)")];
  const about = entries.length
    ? "Labels that apps send with a report, without noise. Any other value counts as “other”."
    : "None yet. A segment is a public label, such as the platform, to filter and compare by.";
  return card("Segments", { about, actions }, entries.length > 0 && facts(entries));
}

function refusedCard({ refused }) {
  const about =
    "In the last 7 days. Devices try again where the server was busy, so those are not lost.";
  const row = ({ title, reports, last_day: day }) => [title, count(reports), rangeText(day)];
  return (
    refused.length > 0 &&
    card(
      "Reports turned away",
      { about },
      simpleTable(["Why", "Reports", "Last on"], refused.map(row)),
    )
  );
}

function revisionsCard({ open, revisions, words }) {
  const newestFirst = revisions.toReversed();
  const about =
    "Each change that devices must know about makes a revision. The results join the reports of " +
    "all revisions, and reports made for an earlier one are still accepted.";
  return card(
    "Revisions",
    { about },
    folded(
      `Show ${counted(revisions.length, "revision")}`,
      simpleTable(
        ["Revision", words.Keys, "Cap", "Reports"],
        newestFirst.map((one) => [
          count(one.revision),
          open ? "Any" : count(one.key_count),
          capText(one.max_pairs),
          count(one.reports),
        ]),
      ),
      simpleTable(
        ["Revision", "Mechanism", "Asked their size", "Fingerprint"],
        newestFirst.map((one) => [
          count(one.revision),
          one.mechanism,
          percent(one.size_question?.share ?? 0),
          h("code", null, one.fingerprint),
        ]),
      ),
    ),
  );
}

export async function settingsTab(collection, { caller, signal }) {
  const admin = caller.role === "admin";
  const revisable = admin && !collection.closed;
  // An open collection can count a new key in the reports that it has, even once it is closed.
  const extendable = revisable || (admin && collection.open);
  const hidesKey = !collection.reveals_key;
  const canHaveBands = hidesKey && collection.weights && !collection.bands;
  const hasSegments = Object.keys(collection.segments).length > 0;
  const retention = collection.period && (await reader(collection, signal)("retention"));
  const setUpActions = admin && [
    revisable && canHaveBands && edits.bandsButton(collection, signal),
    revisable && hasCap(collection) && edits.capButton(collection, signal),
    collection.period && edits.keepingButton(collection, signal),
  ];
  const segmentActions = revisable && [
    edits.segmentsButton(collection, signal),
    hasSegments && edits.retireButton(collection, signal),
  ];
  return [
    refusedCard(collection),
    wordsCard(collection, admin && edits.wordsButton(collection, signal)),
    setUp(collection, retention, setUpActions),
    keysCard(collection, signal, extendable && edits.addKeysButton(collection, signal)),
    segmentsCard(collection, segmentActions),
    exportCard(collection, signal),
    revisionsCard(collection),
    admin && endingCards(collection, signal),
  ];
}
