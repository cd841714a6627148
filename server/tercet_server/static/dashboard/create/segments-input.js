/** The form's segments: a few labels, each with its values. */

import { fill, h } from "../dom.js";
import { actionRow, field, storedAs } from "../views/parts.js";

const MOST_LABELS = 4;
const PLAIN = { required: true, autocomplete: "off", autocapitalize: "off", spellcheck: "false" };

/** From a line with commas, or from a spreadsheet's row or column. */
function parseValues(text) {
  const values = text.split(/[,\t\r\n]/).map((value) => value.trim().replace(/^"(.*)"$/, "$1"));
  return [...new Set(values.filter(Boolean))];
}

export function segmentsInput() {
  const rows = h("div", { class: "stack segment-rows" });
  const inputs = () =>
    [...rows.children].map((row) => [...row.querySelectorAll("input, textarea")]);
  let made = 0;

  // An object would keep only the last of two rows with one label.
  function refuseRepeats() {
    const seen = new Set();
    for (const [label] of inputs()) {
      label.setCustomValidity(seen.has(label.value.trim()) ? "This label is listed twice." : "");
      seen.add(label.value.trim());
    }
    add.hidden = rows.children.length === MOST_LABELS;
  }

  function addRow(name) {
    made += 1;
    const label = h("input", {
      id: `label-${made}`,
      ...PLAIN,
      maxlength: 64,
      pattern: "[^,:=]+",
      title: "A label without ',', ':' or '='",
      placeholder: "platform",
      value: name,
      oninput: refuseRepeats,
    });
    const preview = h("div");
    const oninput = () => {
      const found = parseValues(values.value);
      fill(preview, storedAs(found));
      const isFine = found.length > 0 && !found.some((value) => /[:=]/.test(value));
      values.setCustomValidity(isFine ? "" : "Give one or more values, without ':' or '='.");
    };
    // A field of one line would join a pasted column into one value.
    const values = h("textarea", {
      id: `values-${made}`,
      ...PLAIN,
      rows: 2,
      placeholder: "ios, android, web",
      oninput,
    });
    const onclick = () => {
      row.remove();
      refuseRepeats();
      add.focus();
    };
    const remove = h("button", { type: "button", onclick }, "Remove");
    const row = h("div", null, field("Label", label), field("Values", values), remove, preview);
    rows.append(row);
    refuseRepeats();
    label.focus();
  }
  const add = h("button", { type: "button", onclick: () => addRow() }, "Add a label");

  return {
    addRow,
    element: [rows, actionRow(add)],
    value: () =>
      rows.children.length
        ? Object.fromEntries(
            inputs().map(([label, values]) => [label.value.trim(), parseValues(values.value)]),
          )
        : undefined,
  };
}
