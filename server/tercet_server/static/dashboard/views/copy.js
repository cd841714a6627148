import { h } from "../dom.js";

/** A button that copies `text`, and says so. `element` shows the same text. */
export function copyButton(element, text) {
  const outcome = h("span", { class: "hint", role: "status" });
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      outcome.textContent = "Copied";
    } catch {
      // Pages on plain HTTP have no clipboard.
      getSelection().selectAllChildren(element);
      outcome.textContent = "Selected: copy it with your keyboard";
    }
  };
  return [outcome, h("button", { onclick: copy }, "Copy")];
}
