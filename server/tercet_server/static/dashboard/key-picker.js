/** Choosing a key from a list of any length: the top few are offered, and a search finds others. */

import { reader } from "./api.js";
import { h } from "./dom.js";
import { count } from "./format.js";
import { keyName, visible } from "./key-name.js";
import { loader, TYPING_PAUSE_MS } from "./latest.js";
import { actionRow, hint, searchBox } from "./views/parts.js";

const OFFERED = 16;

/** Buttons that each take a chosen key away again. */
export function chosenKeys(keys, onRemove) {
  const button = (key) => {
    const label = `Remove ${visible(key)}`;
    const onclick = () => onRemove(key);
    return h(
      "button",
      { type: "button", class: "chosen", "aria-label": label, onclick },
      keyName(key),
    );
  };
  return keys.length > 0 && actionRow(keys.map(button));
}

/** Offers the keys that are not chosen. Enter takes the first of them. */
export function keyPicker(collection, { query, signal, focused, chosen, onChoose }) {
  const offers = h("div", { class: "chips" });
  const load = loader(offers, signal, async (latest) => {
    const asked = { ...query, search: box.value, sort: "rank", limit: OFFERED };
    const { estimates, total } = await reader(collection, latest)("estimates", asked);
    const chip = ({ key }) =>
      !chosen().includes(key) &&
      h("button", { type: "button", onclick: () => onChoose(key) }, keyName(key));
    return [
      estimates.map(chip),
      !total && hint(`No ${collection.words.key} matches.`),
      total > OFFERED && hint(`Search to find the other ${count(total - OFFERED)}.`),
    ];
  });
  const onkeydown = async (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    await load();
    offers.querySelector("button")?.click();
  };
  const oninput = () => load(TYPING_PAUSE_MS);
  const box = searchBox(collection.words, { oninput, onkeydown, "data-first": focused });
  load();
  return { element: h("div", { class: "stack key-picker" }, box, offers), update: load };
}
