/** Everything that is known about one key. The address names it as `open`, over any tab. */

import { reader } from "../api.js";
import { amountOf, hasBands, peopleText, shareOf, totalText } from "../charts/measures.js";
import { h } from "../dom.js";
import { count, counted, share } from "../format.js";
import { keyName } from "../key-name.js";
import { labelsOf } from "../labels.js";
import { loader } from "../latest.js";
import { mayAsk } from "../questions/asked.js";
import { collectionLink, currentRoute, leaveKey } from "../router.js";
import { readScope, scopeParams, scopeText } from "../scope.js";
import { openDialog } from "../views/dialog.js";
import { actionRow, facts, figure, hint, provisionalBadge, warning } from "../views/parts.js";
import { keyDistribution } from "./distribution.js";
import { notesOf } from "./notes.js";
import { keySeries } from "./over-rounds.js";
import { placeText } from "./top-keys.js";

function amounts(found, row, labels) {
  if (!found.weights) return [];
  const names = hasBands([row]) ? ["typical", "mean"] : ["mean"];
  return [
    ...names.map((name) => [labels[name], figure(amountOf(found, name).text(row))]),
    [labels.total, figure(totalText(found, row))],
  ];
}

function source(found, row, query) {
  const where = scopeText(query) && ` (${scopeText(query)})`;
  const others = found.reports - row.reports;
  const why = found.counting ? "are still being counted" : "were made before it was added";
  return hint(
    `From ${counted(row.reports, "report")}${where}, with 95% margins. `,
    others > 0 && `The other ${count(others)} ${why}. `,
    found.provisional && provisionalBadge(),
  );
}

function figures({ words, key_count: keys }, found, query) {
  const [row] = found.estimates;
  const labels = labelsOf(found);
  const doubt = found.reveals_key
    ? `Nobody named this ${words.key}.`
    : `These figures cannot be told from noise. It may be that nobody has this ${words.key}.`;
  const answers = Object.entries(row.shares ?? {});
  return [
    source(found, row, query),
    !row.significant && found.kind !== "yes-no" && warning(doubt),
    facts([
      [labels.share, figure(shareOf(found).text(row))],
      [labels.people, figure(peopleText(found, row))],
      row.significant && keys > 1 && ["Place", `${placeText(row.rank)} of ${count(keys)}`],
      ...amounts(found, row, labels),
      ...answers.map(([name, interval]) => [`Answered ${name}`, figure(share(interval))]),
    ]),
    notesOf(found),
  ];
}

async function details(collection, key, caller, signal) {
  const { params } = currentRoute();
  const read = reader(collection, signal);
  const { query } = await readScope(collection, params, read);
  const [found, distribution, series] = await Promise.all([
    read("estimates", { ...query, key }),
    collection.bands && keyDistribution(collection, { key }, query, signal),
    collection.period && keySeries(collection, { key }, query, signal),
  ]);
  const leadTo = (tab, text, more) => {
    const href = collectionLink(collection.id, tab, { ...scopeParams(params), ...more });
    return h("a", { class: "button", href }, text);
  };
  return [
    figures(collection, found, query),
    collection.key_count > 1 &&
      actionRow(
        mayAsk(collection, caller) && leadTo("questions", "Ask a question", { ask: key }),
        leadTo("keys", `Compare with another ${collection.words.key}`, { first: key }),
      ),
    series && [h("h3", null, "Over time"), series],
    distribution && [h("h3", null, "Distribution"), distribution],
  ];
}

function openPage(collection, key, { caller, signal: pageSignal }) {
  const dialog = openDialog(keyName(key), pageSignal, (_, signal) => {
    const body = h("div", { class: "stack loads key-details" });
    loader(body, signal, (latest) => details(collection, key, caller, latest))();
    return body;
  });
  const isInAddress = () => !pageSignal.aborted && currentRoute().params.open === key;
  dialog.addEventListener("close", () => isInAddress() && leaveKey());
  return dialog;
}

/** Follows the address, for as long as the collection's page lasts. */
export function showKeyPages(collection, context) {
  let dialog;
  const follow = () => {
    const { open: key } = currentRoute().params;
    dialog?.close();
    dialog = key ? openPage(collection, key, context) : null;
  };
  addEventListener("keychange", follow, { signal: context.signal });
}
