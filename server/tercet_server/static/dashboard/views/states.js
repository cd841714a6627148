/** What stands in for content that is missing. */

import { ApiError } from "../api.js";
import { h } from "../dom.js";
import { link } from "../router.js";

export const empty = (title, text, action, heading = "h2") =>
  h("div", { class: "state" }, h(heading, null, title), h("p", null, text), action);

export const notFound = (title, text = "Check the address.") =>
  empty(title, text, h("a", { class: "button", href: link("") }, "See all collections"), "h1");

/** An error's title and text. One that is not the server's is a fault here, so it is logged. */
function explain(error) {
  if (error instanceof ApiError) return [error.title, error.message];
  console.error(error);
  return ["The dashboard failed", String(error)];
}

export const failureText = (error) => explain(error).join(". ");

export function failure(error, retry, heading = "h3", verb = "Try again") {
  const state = empty(...explain(error), h("button", { onclick: retry }, verb), heading);
  state.role = "alert";
  return state;
}

/** Empty, and so hidden, until it is given text. */
export const errorLine = (text) => h("p", { class: "error", role: "alert" }, text);

/** Runs `action` unless it is running already, and puts its failure in `line`. */
export async function attempt(button, line, action) {
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = "true";
  line.textContent = "";
  try {
    await action();
  } catch (error) {
    if (error.name !== "AbortError") line.textContent = failureText(error);
  } finally {
    button.ariaDisabled = null;
  }
}
