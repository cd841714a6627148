/** The server's sentences about some figures. Warnings show, and the rest is a click away. */

import { withFieldNames } from "../api.js";
import { h } from "../dom.js";
import { visible } from "../key-name.js";
import { withDates } from "../rounds.js";
import { firstSpecBox } from "../scope.js";
import { bullets, folded } from "../views/parts.js";

// The note names the remedy as programs know it. Here it is a box to tick.
const SKIPPING = " (skip_first_spec, --skip-first-spec)";

export const sentence = (text) => withDates(withFieldNames(visible(text.replace(SKIPPING, ""))));

export function notesOf({ notes, wording, skip_first_spec: isSkipped }) {
  if (!notes.length) return null;
  const background = wording?.background ?? [];
  const warnings = notes.filter((note) => !background.includes(note));
  // Once it is ticked, the box is among the filters.
  const offersSkipping = !isSkipped && notes.some((note) => note.includes(SKIPPING));
  return h(
    "div",
    { class: "notes stack" },
    bullets(warnings.map(sentence)),
    offersSkipping && firstSpecBox(false),
    background.length > 0 && folded("How this is counted", bullets(background.map(sentence))),
  );
}
