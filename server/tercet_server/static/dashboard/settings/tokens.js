/** Tokens that are limited to an id reach any collection that has it, also a later one. */

import { reader, remove } from "../api.js";
import { h } from "../dom.js";
import { visible } from "../key-name.js";
import { formDialog } from "../views/dialog.js";
import { bullets, choice } from "../views/parts.js";

const tokenName = ({ id, name, role }) => `${visible(name || id)} (${role})`;

const limitedTokens = async (collection, signal) =>
  (await reader(collection, signal)("tokens")).tokens;

/** For the dialog that deletes a collection: its `content`, and whether to revoke. */
export async function revokingChoice(collection, signal) {
  const tokens = await limitedTokens(collection, signal);
  const box = h("input", { type: "checkbox" });
  const content = tokens.length > 0 && [
    h("p", null, "These tokens would also reach a new collection with the same id:"),
    bullets(tokens.map(tokenName)),
    choice(box, "Revoke their access to this id", "They keep any other collections."),
  ];
  return { content, isChosen: () => box.checked };
}

/** Once an id has been used again. Resolves when the user has decided. */
export async function offerToRevoke(collection, signal) {
  const tokens = await limitedTokens(collection, signal);
  const boxes = tokens.map(({ id }) => h("input", { type: "checkbox", value: id }));
  const effect =
    "The collection is created. These tokens are older, and reach it because it has the id of a " +
    "deleted one. A revoked token stops working everywhere.";
  const ticked = () => boxes.filter((box) => box.checked);
  const dialog = formDialog("Revoke earlier tokens?", signal, {
    content: [h("p", null, effect), tokens.map((token, at) => choice(boxes[at], tokenName(token)))],
    verb: "Revoke the ticked ones",
    kind: "danger",
    act: () => Promise.all(ticked().map(({ value }) => remove(`tokens/${value}`))),
  });
  await new Promise((resolve) => dialog.addEventListener("close", resolve));
}
