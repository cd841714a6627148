/** Choosing a key from a list of any length: the top few are offered, and a search finds others. */

import { reader } from "./api.js";
import { h } from "./dom.js";
import { count } from "./format.js";
import { keyName } from "./key-name.js";
import { loader, TYPING_PAUSE_MS } from "./latest.js";
import { hint, searchBox, searched } from "./views/parts.js";

const OFFERED = 16;

/** `isChosen(key)` says which keys to show as pressed. Enter takes the first that is offered. */
export function keyPicker(collection, { query, signal, focused, isChosen, onChoose }) {
  const offers = h("div", { class: "chips" });
  let search = searched();
  const load = loader(offers, signal, async (latest) => {
    const asked = { ...query, search, sort: "rank", limit: OFFERED };
    const { estimates, total } = await reader(collection, latest)("estimates", asked);
    const chip = ({ key }) =>
      h(
        "button",
        { "aria-pressed": String(isChosen(key)), onclick: () => onChoose(key) },
        keyName(key),
      );
    return [
      estimates.map(chip),
      !total && hint(`No ${collection.words.key} matches.`),
      total > OFFERED && hint(`Search to find the other ${count(total - OFFERED)}.`),
    ];
  });
  const onSearch = (text) => {
    search = text;
    load(TYPING_PAUSE_MS);
  };
  const onkeydown = async ({ key }) => {
    if (key !== "Enter") return;
    await load();
    offers.querySelector("[aria-pressed=false]")?.click();
  };
  load();
  const box = searchBox(collection.words, onSearch, {
    onkeydown,
    "data-first": focused,
  });
  return h("div", { class: "stack key-picker" }, box, offers);
}
