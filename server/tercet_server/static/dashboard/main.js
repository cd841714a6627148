/** Draws the page that the address names, for whoever is signed in. */

import { get } from "./api.js";
import { createPage } from "./create/page.js";
import { fill, h } from "./dom.js";
import { focusedIdIn, replaceKeepingFocus } from "./latest.js";
import { changesOnlyKey, currentRoute, go, link, redraw } from "./router.js";
import { currentToken, forgetToken, takeTokenFromAddress } from "./session.js";
import { collectionPage } from "./views/collection.js";
import { listPage } from "./views/list.js";
import { signInPage } from "./views/sign-in.js";
import { failure, notFound } from "./views/states.js";

const REFUSALS = {
  401: "This token is unknown or has been revoked.",
  403: "This token can only send reports. Use an analyst or admin token.",
};
const main = document.querySelector("main");
let drawing = new AbortController();

function signOut() {
  forgetToken();
  go(link(""));
}

function showAccount(caller) {
  fill(
    document.getElementById("account"),
    caller && [
      h("span", { class: "badge", title: caller.name }, caller.role),
      h("button", { class: "quiet", onclick: signOut }, "Sign out"),
    ],
  );
}

function signedOut(reason) {
  forgetToken();
  showAccount(null);
  return signInPage(reason);
}

async function choosePage(signal) {
  if (!currentToken()) return signedOut();
  let caller;
  try {
    caller = await get("me", {}, signal);
  } catch (error) {
    if (!signal.aborted && error.status in REFUSALS) return signedOut(REFUSALS[error.status]);
    throw error;
  }
  showAccount(caller);

  const { path, params } = currentRoute();
  const context = { caller, params, signal };
  const [, id, tab = ""] = /^collections\/([^/]+)(?:\/([^/]*))?$/.exec(path) ?? [];
  if (id) return collectionPage(id, tab, context);
  if (path === "new") return createPage(context);
  return path ? notFound("No such page") : listPage(context);
}

async function draw() {
  takeTokenFromAddress();
  drawing.abort();
  drawing = new AbortController();
  const { signal } = drawing;
  const focused = focusedIdIn(main);
  main.setAttribute("aria-busy", "true");
  // Until they are replaced, their buttons would save or copy figures for the earlier choice.
  for (const card of main.querySelectorAll(".card")) card.inert = true;
  const page = await choosePage(signal).catch(
    (error) => signal.aborted || failure(error, redraw, "h1"),
  );
  if (signal.aborted) return;

  const keptFocus = replaceKeepingFocus(main, page, focusedIdIn(main) || focused);
  main.removeAttribute("aria-busy");
  const heading = main.querySelector("h1");
  document.title = `${heading.textContent} · Tercet`;
  if (!keptFocus) {
    heading.tabIndex = -1;
    scrollTo(0, 0);
    const first = main.querySelector("[data-first]");
    (first ?? heading).focus({ preventScroll: !first });
  }
  dispatchEvent(new Event("keychange"));
}

addEventListener("hashchange", (event) =>
  changesOnlyKey(event) ? dispatchEvent(new Event("keychange")) : draw(),
);
// Drawing asks about the token, and so ends at the sign-in page.
addEventListener("tokenrefused", () => main.hasAttribute("aria-busy") || draw());
draw();
