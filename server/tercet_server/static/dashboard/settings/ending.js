/** Closing and deleting a collection. Neither can be undone, so both ask first. */

import { collectionPath, post, remove } from "../api.js";
import { h } from "../dom.js";
import { counted } from "../format.js";
import { go, link, redraw } from "../router.js";
import { formDialog } from "../views/dialog.js";
import { card, field, textInput } from "../views/parts.js";
import { attempt, errorLine } from "../views/states.js";
import { revokingChoice } from "./tokens.js";

function endingCard(verb, consequence, open) {
  const line = errorLine();
  const onclick = () => attempt(button, line, open);
  const button = h("button", { class: "cautious", onclick }, `${verb}…`);
  return card(`${verb} this collection`, { about: consequence, actions: button }, line);
}

function closingCard({ id }, signal) {
  const consequence = "New reports are refused and the results stay. It cannot be reopened.";
  return endingCard("Close", consequence, () =>
    formDialog(`Close ${id}?`, signal, {
      content: h("p", null, consequence),
      verb: "Close collection",
      kind: "danger",
      act: () => post(collectionPath(id, "close")).then(redraw),
    }),
  );
}

function deletingCard(collection, signal) {
  const { id, reports } = collection;
  const consequence = `The collection, its ${counted(reports, "report")} and its results go for good.`;
  return endingCard("Delete", consequence, async () => {
    const revoking = await revokingChoice(collection, signal);
    const typed = textInput("typed", { autofocus: true });
    formDialog(`Delete ${id}?`, signal, {
      content: [h("p", null, consequence), revoking.content, field(`Type ${id} to confirm`, typed)],
      verb: "Delete collection",
      kind: "danger",
      valid(line) {
        line.textContent = typed.value === id ? "" : "That is not the collection’s id.";
        return !line.textContent;
      },
      async act() {
        await remove(collectionPath(id), { revoke_tokens: revoking.isChosen() });
        go(link(""));
      },
    });
  });
}

export const endingCards = (collection, signal) => [
  !collection.closed && closingCard(collection, signal),
  deletingCard(collection, signal),
];
