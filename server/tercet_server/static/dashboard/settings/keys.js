/** A collection's keys, a page at a time. */

import { reader } from "../api.js";
import { h } from "../dom.js";
import { keyName } from "../key-name.js";
import { loader, TYPING_PAUSE_MS } from "../latest.js";
import { card, hint, pager, keptSearchBox, searched } from "../views/parts.js";

const PAGE_SIZE = 30;

export function keysCard(collection, signal, action) {
  const { words } = collection;
  let search = searched();
  let page = 1;
  const show = (newSearch, newPage, delay) => {
    search = newSearch;
    page = newPage;
    load(delay);
  };
  const body = h("div", { class: "stack loads" });
  const load = loader(body, signal, async (latest) => {
    const query = { search, limit: PAGE_SIZE, offset: (page - 1) * PAGE_SIZE };
    const { keys, total } = await reader(collection, latest)("keys", query);
    if (!total)
      return hint(search ? `No ${words.key} matches.` : `No ${words.keys} are listed yet.`);
    return [
      h(
        "ul",
        { class: "key-list" },
        keys.map((key) => h("li", null, keyName(key))),
      ),
      pager(page, PAGE_SIZE, total, (to) => show(search, to)),
    ];
  });
  load();
  const about = collection.open
    ? `The ${words.keys} to count. Apps may send others too, and never see this list.`
    : `The ${words.keys} that apps can report. Anyone can read this list.`;
  return card(
    words.Keys,
    { about, actions: [keptSearchBox(words, (text) => show(text, 1, TYPING_PAUSE_MS)), action] },
    body,
  );
}
