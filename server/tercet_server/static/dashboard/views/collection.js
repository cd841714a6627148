/** The frame around one collection's tabs. */

import { collectionPath, get } from "../api.js";
import { changesTab } from "../compare/changes.js";
import { keysTab } from "../compare/keys.js";
import { segmentsTab } from "../compare/segments.js";
import { connectTab } from "../connect/tab.js";
import { h } from "../dom.js";
import { range } from "../format.js";
import { hasOneKey } from "../labels.js";
import { takesQuestions } from "../questions/asked.js";
import { questionsTab } from "../questions/tab.js";
import { showKeyPages } from "../results/key-page.js";
import { sentence } from "../results/notes.js";
import { resultsTab } from "../results/tab.js";
import { PERIODS } from "../rounds.js";
import { collectionLink, currentRoute, go, redraw, takeWarnings } from "../router.js";
import { refresh, scopeParams } from "../scope.js";
import { settingsTab } from "../settings/tab.js";
import { usersTab } from "../users/tab.js";
import { inUnit, KIND_NAMES, wordsOf } from "../words.js";
import { countingProgress } from "./counting.js";
import { backToList, hint, statusBadge, warning } from "./parts.js";
import { privacyTab } from "./privacy.js";
import { failure, notFound } from "./states.js";

const tabsOf = ({ period, knownSegments, key_count: keys, kind, words }) =>
  [
    ["", "Results", resultsTab],
    period && ["changes", "What changed", changesTab],
    takesQuestions({ kind, key_count: keys }) && ["questions", "Questions", questionsTab],
    period && ["users", "Users", usersTab],
    Object.keys(knownSegments).length > 0 && ["segments", "Segments", segmentsTab],
    keys > 1 && ["keys", `Compare ${words.keys}`, keysTab],
    ["privacy", "Privacy", privacyTab],
    ["connect", "Connect", connectTab],
    ["settings", "Settings", settingsTab],
  ].filter(Boolean);

function tabLinks(collection, current) {
  const links = tabsOf(collection).map(([tab, text]) => {
    const address = () => collectionLink(collection.id, tab, scopeParams(currentRoute().params));
    // A round or segment may have been chosen since the link was drawn.
    const onclick = ({ target }) => (target.href = address());
    const isCurrent = tab === current && "page";
    return h("a", { id: `tab-${tab}`, href: address(), "aria-current": isCurrent, onclick }, text);
  });
  return h("nav", { class: "tabs", "aria-label": "Collection" }, links);
}

function title(collection) {
  const { words, weight_range: weights } = collection;
  const keys = words.counted(collection.key_count);
  const about = [
    collection.title && collection.id,
    KIND_NAMES[collection.kind],
    !hasOneKey(collection) && (collection.open ? `open, counting ${keys}` : keys),
    collection.weights && inUnit(range(weights), words),
    collection.period && `asked ${PERIODS[collection.period].toLowerCase()}`,
  ];
  return h(
    "header",
    { class: "page-title" },
    h(
      "div",
      null,
      h("div", { class: "inline" }, h("h1", null, words.title), statusBadge(collection)),
      hint(about.filter(Boolean).join(" · ")),
    ),
    h("button", { id: "refresh", onclick: refresh }, "Refresh"),
  );
}

/** Retired values keep their history, so they can still be chosen. */
function withRetired({ segments, retired_segment_values: retired }) {
  const known = new Map(Object.entries(segments));
  for (const [label, values] of Object.entries(retired)) {
    known.set(label, [...(known.get(label) ?? []), ...values]);
  }
  return Object.fromEntries(known);
}

/** Its summary, with what every tab derives from that. Null if there is none to be seen. */
async function findCollection(id, signal) {
  try {
    const summary = await get(collectionPath(id, "summary"), {}, signal);
    return {
      ...summary,
      reveals_key: summary.kind === "survey",
      words: wordsOf(summary),
      knownSegments: withRetired(summary),
    };
  } catch (error) {
    if ([403, 404, 422].includes(error.status)) return null;
    throw error;
  }
}

export async function collectionPage(id, tab, context) {
  const { signal } = context;
  const collection = await findCollection(id, signal);
  if (!collection) {
    return notFound("No such collection", "It may be deleted, or out of this token’s reach.");
  }
  const [, , build] = tabsOf(collection).find(([name]) => name === tab) ?? [];
  if (!build) return notFound("No such page");
  const content = await build(collection, context).catch((error) => {
    if (signal.aborted || error.status === 401) throw error;
    // Asking again cannot mend an address that names a round, segment or key wrongly.
    const state = [404, 422].includes(error.status)
      ? failure(error, () => go(collectionLink(id, tab)), "h2", "Start afresh")
      : failure(error, redraw, "h2");
    return h("div", { class: "card" }, state);
  });
  showKeyPages(collection, context);
  return [
    backToList(),
    title(collection),
    tabLinks(collection, tab),
    h(
      "div",
      { class: "stack" },
      takeWarnings().map((text) => warning(sentence(text))),
      collection.counting && countingProgress(collection, signal),
      content,
    ),
  ];
}
