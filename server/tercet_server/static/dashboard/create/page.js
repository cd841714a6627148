/** The page for a new collection: its form, beside a forecast that follows it. */

import { create, get } from "../api.js";
import { fill, h } from "../dom.js";
import { collectionLink, go } from "../router.js";
import { offerToRevoke } from "../settings/tokens.js";
import { actionRow, backToList, hint } from "../views/parts.js";
import { attempt, errorLine, notFound } from "../views/states.js";
import { forecastCard } from "./forecast.js";
import { collectionForm } from "./form.js";

const takenText = (id) => [
  "Nothing was created: there is already ",
  h("a", { href: collectionLink(id, "settings") }, "a collection with this id"),
  ". Choose another id.",
];

export async function createPage({ caller, signal }) {
  if (caller.role !== "admin") {
    return notFound("Admins only", "Creating a collection needs an admin token.");
  }
  const { mechanisms } = await get("mechanisms", {}, signal);
  const form = collectionForm(caller, mechanisms, () => forecast.update());
  const forecast = forecastCard(form, signal);

  const line = errorLine();
  const submit = h("button", { class: "primary", form: "create" }, "Create collection");
  // Much cannot change later, so only the button creates.
  form.element.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.matches("input, select")) event.preventDefault();
  });
  form.element.addEventListener("submit", (event) => {
    event.preventDefault();
    if (!form.reportValidity()) return;
    attempt(submit, line, async () => {
      const body = form.body();
      const created = await create("collections", body);
      if (!created) return fill(line, takenText(body.id));
      // Only an admin of every collection may revoke. The dialog takes that warning's place.
      const isOnTokens = (text) => !caller.collections && text.includes("tercet tokens revoke");
      const { id, warnings = [] } = created;
      if (warnings.some(isOnTokens)) await offerToRevoke(created, signal);
      const others = warnings.filter((text) => !isOnTokens(text));
      if (!signal.aborted) go(collectionLink(id, "connect"), others);
    });
  });

  return [
    backToList(),
    h("header", { class: "page-title" }, h("h1", null, "New collection")),
    h(
      "div",
      { class: "create" },
      form.element,
      forecast.element,
      h(
        "div",
        { class: "stack" },
        line,
        actionRow(
          submit,
          hint("The question, its range, how often it is asked and ε cannot change later."),
        ),
      ),
    ),
  ];
}
