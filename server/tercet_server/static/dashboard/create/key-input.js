/** A list of keys: typed, pasted or loaded from files, and shown as it will be stored. */

import { fill, h } from "../dom.js";
import { count } from "../format.js";
import { keyName, visible } from "../key-name.js";
import { actionRow, choice, field, hint, storedAs } from "../views/parts.js";
import { errorLine } from "../views/states.js";
import { PLAIN_WORDS } from "../words.js";
import { keysOfOwnCsv, readText } from "./key-file.js";
import { problemWith, tidied } from "./key-list.js";
import { keySource } from "./key-source.js";

// A text box takes seconds to lay out a long list, so one is held outside it.
const MOST_EDITABLE_LINES = 5000;
const PREVIEWED = 100;
const NAMED = 5;

const button = (text, onclick) => h("button", { type: "button", onclick }, text);

const quoted = (key) => `“${visible(key)}”`;

function some(items, write) {
  const more = items.length > NAMED ? ` and ${count(items.length - NAMED)} more` : "";
  return items.slice(0, NAMED).map(write).join(", ") + more;
}

/** `stored` are the keys that the collection has already. */
export function keyInput(onChange, words = PLAIN_WORDS, stored = []) {
  const typed = keySource("typed", words, update);
  const sources = new Set([typed]);
  const loaded = h("div", { class: "stack" });
  const preview = h("div", { class: "stack" });
  const tally = h("span", { class: "hint", role: "status" });
  const line = errorLine();
  const keepBox = h("input", { type: "checkbox", onchange: update });
  const keepField = choice(keepBox, `Keep look-alikes as separate ${words.keys}`);
  let [keys, made] = [[], 0];

  function show() {
    const given = [...sources].flatMap((source) => source.keys());
    const list = tidied(given, stored, { keepsLookAlikes: keepBox.checked });
    const { repeats, lookAlikes } = list;
    keys = list.keys;
    line.textContent = problemWith(keys, words);
    tally.textContent = `${words.counted(keys.length)} will be stored`;
    keepField.hidden = !lookAlikes.length;
    const more = keys.length > PREVIEWED && `and ${count(keys.length - PREVIEWED)} more`;
    const alike = some(lookAlikes, ([key, earlier]) => `${quoted(key)} (like ${quoted(earlier)})`);
    fill(
      preview,
      keys.length > 0 && storedAs([...keys.slice(0, PREVIEWED).map(keyName), more]),
      repeats.length > 0 && hint(`Left out, as already listed: ${some(repeats, quoted)}.`),
      alike && hint(`${keepBox.checked ? "Kept, though" : "Left out, as"} look-alikes: ${alike}.`),
    );
  }

  function update() {
    show();
    onChange();
  }

  /** Beside whatever has been typed. */
  function add(name, text) {
    made += 1;
    const source = keySource(`loaded-${made}`, words, update);
    source.read(text);
    const remove = () => {
      sources.delete(source);
      element.remove();
      update();
      choose.focus();
    };
    const title = actionRow(h("strong", null, visible(name)), button("Remove", remove));
    const element = h("div", { class: "held-keys stack" }, title, source.element);
    sources.add(source);
    loaded.append(element);
    update();
  }

  function onpaste(event) {
    const pasted = event.clipboardData.getData("text/plain");
    if (!keysOfOwnCsv(pasted) && pasted.split(/\r\n?|\n/).length <= MOST_EDITABLE_LINES) return;
    event.preventDefault();
    add("Pasted list", pasted);
  }

  async function loadFile() {
    const [file] = chooser.files;
    // So that the same file can be chosen again once it is mended.
    chooser.value = "";
    try {
      if (file) add(file.name, await readText(file));
    } catch (error) {
      line.textContent = error.message;
    }
  }

  const box = h("textarea", {
    id: "keys",
    rows: 5,
    spellcheck: "false",
    autocapitalize: "off",
    oninput() {
      typed.read(box.value);
      update();
    },
    onpaste,
  });
  const chooser = h("input", { type: "file", hidden: true, onchange: loadFile });
  const choose = button("Load a file…", () => chooser.click());
  const help = "The things that you ask about, one per line. You can paste from a spreadsheet.";
  show();

  return {
    element: h(
      "div",
      { class: "stack key-input" },
      field(words.Keys, box, help),
      typed.element,
      loaded,
      actionRow(choose, chooser, tally),
      preview,
      keepField,
      line,
    ),
    keys: () => keys,
    /** Says whether the list can be sent, and leads the user to it if not. */
    reportValidity({ mayBeEmpty = false } = {}) {
      const undecided = [...sources].map((source) => source.undecided()).find(Boolean);
      line.textContent =
        problemWith(keys, words) ||
        (undecided ? `Say which part holds the ${words.keys}.` : "") ||
        (keys.length || mayBeEmpty ? "" : `Give at least one new ${words.key}.`);
      if (line.textContent) (undecided ?? box).focus();
      return !line.textContent;
    },
  };
}
