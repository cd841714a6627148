/** A modal dialog. The browser traps the focus in it, and gives it back afterwards. */

import { h } from "../dom.js";
import { actionRow } from "./parts.js";
import { attempt, errorLine } from "./states.js";

/**
 * `build(close, signal)` gives the content; the signal fires when the dialog closes. A click
 * outside closes it too, unless it holds a form: that could lose what was typed.
 */
export function openDialog(title, pageSignal, build) {
  const open = new AbortController();
  const close = () => dialog.close();
  const onclose = () => {
    open.abort();
    dialog.remove();
  };
  const heading = h("h2", null, title);
  const dialog = h(
    "dialog",
    { "aria-label": heading.textContent, onclose },
    h(
      "header",
      null,
      heading,
      h("button", { class: "quiet", "aria-label": "Dismiss", onclick: close }, "×"),
    ),
    build(close, open.signal),
  );
  if (!dialog.querySelector("form")) dialog.setAttribute("closedby", "any");
  pageSignal.addEventListener("abort", close, { signal: open.signal });
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** A dialog that runs `act` on a click of `verb`. It stays open if that fails, or gives false. */
export function formDialog(title, pageSignal, { content, verb, kind = "primary", valid, act }) {
  return openDialog(title, pageSignal, (close) => {
    const line = errorLine();
    const button = h("button", { class: kind }, verb);
    const onsubmit = (event) => {
      event.preventDefault();
      if (valid && !valid(line)) return;
      attempt(button, line, async () => {
        if ((await act()) !== false) close();
      });
    };
    const cancel = h("button", { type: "button", onclick: close }, "Cancel");
    return h("form", { class: "stack", onsubmit }, content, line, actionRow(cancel, button));
  });
}

/** Whether the user goes on with a step that cannot be undone. */
export const agreed = (title, pageSignal, { content, verb }) =>
  new Promise((resolve) => {
    const form = { content, verb, kind: "danger", act: () => resolve(true) };
    formDialog(title, pageSignal, form).addEventListener("close", () => resolve(false));
  });
