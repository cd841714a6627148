/** Key names are other people's text. */

import { h } from "./dom.js";
import { openKey } from "./router.js";

// Controls, line breaks and marks that reorder text. Joiners stay: emoji and Persian need them.
const ACTIVE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\p{Cs}\u200b\ufeff]/gu;

/** Spells those characters out, by default as `\u202e`, which most languages read back. */
export const visible = (text, spell = (number) => `\\u${number}`) =>
  text.replace(ACTIVE, (found) => spell(found.charCodeAt(0).toString(16).padStart(4, "0")));

/** Isolated, so that a right-to-left name leaves the text around it in order. */
export const keyName = (key) => h("bdi", { class: "key-name" }, visible(key));

export const keyButton = (key) =>
  h("button", { class: "key", title: visible(key), onclick: () => openKey(key) }, keyName(key));
