/** Two keys side by side: which is held more, and which has the higher amount. */

import { reader } from "../api.js";
import { intervalChart } from "../charts/intervals.js";
import { amountOf, shareOf } from "../charts/measures.js";
import { h } from "../dom.js";
import { keyName } from "../key-name.js";
import { chosenKeys, keyPicker } from "../key-picker.js";
import { fewerReports, labelsOf } from "../labels.js";
import { loader } from "../latest.js";
import { notesOf, sentence } from "../results/notes.js";
import { go, linkWith } from "../router.js";
import { filterBar, readScope, roundPicker, scopeFilters } from "../scope.js";
import { card, halves, hint } from "../views/parts.js";
import { chartedMeasures, flipped, withUnit } from "./measures.js";

function answer(measure, difference, keys) {
  const headline = (...text) => h("p", { class: "headline" }, text);
  if (!measure.isKnown(difference)) {
    return [
      headline("Not known"),
      hint(`There is too little data to compare the ${measure.noun}.`),
    ];
  }
  const isAhead = difference.estimate >= 0;
  const [higher, lower] = isAhead ? keys : keys.toReversed();
  const amount = withUnit(measure, isAhead ? difference : flipped(difference));
  const doubt = difference.firm ? "" : " (borderline)";
  return [
    difference.significant
      ? headline(keyName(higher), ` has the higher ${measure.noun}${doubt}`)
      : headline("Too close to call"),
    hint(keyName(higher), " minus ", keyName(lower), `: ${amount}.`),
  ];
}

async function comparison(collection, query, keys, signal) {
  const read = reader(collection, signal);
  const [found, own] = await Promise.all([
    read("compare", { ...query, key: keys[0], versus_key: keys[1] }),
    read("estimates", { ...query, key: keys }),
  ]);
  const labels = labelsOf(own);
  const cards = chartedMeasures(collection, found).map((measure) => {
    const isShare = measure.field === "frequency";
    const drawn = isShare ? shareOf(own) : amountOf(own, measure.field);
    const difference = found.differences[0][measure.field];
    const rows = own.estimates.map((row) => ({
      name: keyName(row.key),
      remark: fewerReports(row, own),
      interval: drawn.interval(row),
      text: drawn.text(row),
      noise: !row.significant,
    }));
    return card(
      labels[drawn.name],
      { provisional: found.provisional },
      h("div", null, answer(measure, difference, keys)),
      intervalChart(rows, drawn),
      isShare &&
        measure.isKnown(difference) &&
        !difference.significant &&
        hint(sentence(found.sensitivity)),
    );
  });
  return [halves(cards), notesOf(found)];
}

export async function keysTab(collection, { params, signal }) {
  const scope = await readScope(collection, params, reader(collection, signal));
  const { query } = scope;
  const { words } = collection;
  const keys = [...new Set([params.first, params.second])].filter(Boolean);
  const choose = ([first, second]) => go(linkWith({ first, second }));
  const toggle = (key) =>
    choose(keys.includes(key) ? keys.filter((other) => other !== key) : [...keys.slice(0, 1), key]);
  const picker = card(
    [`Choose two ${words.keys}`, `Choose a second ${words.key}`, `Choose other ${words.keys}`][
      keys.length
    ],
    {},
    chosenKeys(keys, toggle),
    keyPicker(collection, {
      query,
      signal,
      focused: keys.length < 2,
      chosen: () => keys,
      onChoose: toggle,
    }).element,
  );
  const result = keys.length === 2 && h("div", { class: "stack loads" });
  if (result) loader(result, signal, (latest) => comparison(collection, query, keys, latest))();
  return [
    filterBar(
      roundPicker(collection, scope, signal),
      scopeFilters(collection.knownSegments, query),
    ),
    result,
    picker,
  ];
}
