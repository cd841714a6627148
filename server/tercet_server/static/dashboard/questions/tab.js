/** Sharp answers on the few things that matter most. */

import { reader } from "../api.js";
import { USUAL_ROUNDS } from "../compare/segments.js";
import { h } from "../dom.js";
import { notesOf } from "../results/notes.js";
import { go, linkWith, remember } from "../router.js";
import { filterBar, readScope, roundPicker, scopeFilters } from "../scope.js";
import { labelled, select } from "../views/parts.js";
import { empty } from "../views/states.js";
import { answerCards, questionCard } from "./answers.js";
import { askDialog } from "./ask.js";
import { askedNames, mayAsk, MOST_QUESTIONS } from "./asked.js";
import { experiment } from "./experiment.js";

const LOOKS = [
  ["", "Answers"],
  ["experiment", "An experiment"],
];

function lookPicker(look) {
  const onchange = ({ target }) => go(linkWith({ look: target.value }));
  return labelled("Look at", select({ id: "look", onchange }, LOOKS, look));
}

export async function questionsTab(collection, { caller, params, signal }) {
  const { words } = collection;
  const read = reader(collection, signal);
  const hasSegments = Object.keys(collection.knownSegments).length > 0;
  const look = hasSegments && params.look === "experiment" ? params.look : "";
  const scope = await readScope(collection, params, read, look ? USUAL_ROUNDS : 1);
  const found = await read("questions", scope.query);

  const isAdmin = mayAsk(collection, caller);
  const hasRoom = isAdmin && askedNames(collection).length < MOST_QUESTIONS;
  const ask = (key) => askDialog(collection, scope, key, signal);
  const askButton =
    hasRoom && h("button", { id: "ask", class: "primary", onclick: () => ask() }, "Ask a question");
  // A key's page leads here.
  if (hasRoom && params.ask) ask(params.ask);
  remember({ ask: null });

  if (!found.questions.length) {
    const text =
      `Ask about the few ${words.keys} that matter now, and get far narrower margins on them: for ` +
      "a launch, an A/B test or a funnel. It needs no app release and no more privacy budget.";
    return h("div", { class: "card" }, empty("No questions yet", text, askButton));
  }

  const context = { query: scope.query, params, signal, mayEnd: isAdmin };
  const { controls, content } = look
    ? await experiment(collection, scope, found.questions, context)
    : {
        controls: scopeFilters(collection.knownSegments, scope.query),
        content: [
          answerCards(collection, found, scope),
          notesOf(found),
          questionCard(collection, found, context),
        ],
      };
  return [
    filterBar(
      hasSegments && lookPicker(look),
      roundPicker(collection, scope, signal),
      controls,
      !look && askButton,
    ),
    content,
  ];
}
