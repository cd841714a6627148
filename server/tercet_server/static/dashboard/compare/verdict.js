/** The answer to a comparison, in words. */

import { h } from "../dom.js";
import { notesOf, sentence } from "../results/notes.js";
import { bullets, hint, provisionalBadge } from "../views/parts.js";

export const BORDERLINE = "A borderline finding could still be chance. A firm one hardly could.";

/** `found` is the server's answer. It says what could have been seen. */
export const verdict = (found, { leads = [], headline, basis, findings, more }) =>
  h(
    "section",
    { class: "card verdict", "aria-label": "Answer" },
    leads.map((text) => h("p", { class: "warning lead" }, sentence(text))),
    h(
      "div",
      null,
      h("h2", { class: "headline" }, headline),
      hint(basis, found.provisional && [" ", provisionalBadge()]),
    ),
    bullets(findings, "findings"),
    more,
    found.sensitivity && h("p", null, sentence(found.sensitivity)),
    notesOf(found),
  );
