/** The changes that a live collection takes. */

import { collectionPath, patch, reader } from "../api.js";
import { bandsInput } from "../create/bands-input.js";
import { capInput } from "../create/cap-input.js";
import { keepingInput } from "../create/keeping-input.js";
import { keyInput } from "../create/key-input.js";
import { segmentsInput } from "../create/segments-input.js";
import { wordsInput } from "../create/words-input.js";
import { h } from "../dom.js";
import { counted } from "../format.js";
import { go } from "../router.js";
import { agreed, formDialog } from "../views/dialog.js";
import { choice, hint } from "../views/parts.js";
import { attempt, errorLine } from "../views/states.js";

/**
 * `build()` gives the dialog's `content`, its `change()` to send, and perhaps `valid()` and
 * `isAgreed(change)`.
 */
function editButton({ id }, signal, title, verb, build) {
  const open = async () => {
    const { change, isAgreed, ...form } = await build();
    const act = async () => {
      const asked = change();
      if (isAgreed && !(await isAgreed(asked))) return false;
      const isEdited = Object.keys(asked).length > 0;
      const { warnings } = isEdited ? await patch(collectionPath(id), asked) : {};
      return go(location.hash, warnings);
    };
    formDialog(title, signal, { ...form, verb, act });
  };
  const line = errorLine();
  const onclick = () => attempt(button, line, open);
  const button = h("button", { id: `edit-${title.replaceAll(" ", "-")}`, onclick }, `${title}…`);
  return [button, line];
}

/** Only what differs from when the dialog opened, so that another tab's change is not undone. */
function edited(values) {
  const before = values();
  return () =>
    Object.fromEntries(Object.entries(values()).filter(([name, value]) => value !== before[name]));
}

export const wordsButton = (collection, signal) =>
  editButton(collection, signal, "Change the words", "Save", () => {
    const { title, noun, unit } = wordsInput(collection);
    return {
      content: [title.element, noun.element, collection.weights && unit.element],
      change: edited(() => ({ title: title.value(), key_noun: noun.value(), unit: unit.value() })),
    };
  });

export const addKeysButton = (collection, signal) =>
  editButton(collection, signal, `Add ${collection.words.keys}`, "Add", async () => {
    const { keys: stored } = await reader(collection, signal)("keys");
    const keys = keyInput(() => {}, collection.words, stored);
    const effect = collection.open
      ? "They are counted in the reports already stored, as well as in new ones."
      : "Only reports made from here on can speak about them. Anyone can read the list.";
    return {
      content: [hint(`${effect} They cannot be removed.`), keys.element],
      valid: () => keys.reportValidity(),
      change: () => ({ add_keys: keys.keys() }),
    };
  });

export const capButton = (collection, signal) =>
  editButton(collection, signal, "Change the cap", "Save", () => {
    const fixed = collection.asked_max_pairs ?? collection.max_pairs;
    const cap = capInput(collection.auto_cap ? "auto" : fixed, collection.words);
    cap.allow({ needs_cap: collection.open });
    return { content: cap.element, change: edited(() => ({ max_pairs: cap.value() })) };
  });

export const bandsButton = (collection, signal) =>
  editButton(collection, signal, "Switch on bands", "Switch on", () => {
    const bands = bandsInput({ optional: false });
    bands.allowFor(collection.weight_range[0]);
    const effect =
      "Only reports made from here on have a band. Apps with an older SDK keep reporting, and " +
      "count towards shares and totals. Bands cannot be changed or switched off again.";
    return { content: [hint(effect), bands.element], change: () => ({ bands: bands.value() }) };
  });

/** Whether the user accepts the loss of the reports that these time limits would delete. */
async function acceptsLoss(collection, limits, signal) {
  if (limits.retention_days === null) return true;
  const { reports_to_delete: lost } = await reader(collection, signal)("retention", limits);
  if (!lost) return true;
  const reports = counted(lost, "report");
  const effect =
    `These limits delete ${reports} for good. Their results stay, but the reports can no longer ` +
    `be exported${collection.open ? `, or counted for new ${collection.words.keys}` : ""}.`;
  const question = { content: h("p", null, effect), verb: `Delete ${reports}` };
  return agreed(`Delete ${reports}?`, signal, question);
}

export const keepingButton = (collection, signal) =>
  editButton(collection, signal, "Change the time limits", "Save", () => {
    const keeping = keepingInput(collection);
    keeping.grace.required = true;
    const effect =
      `Both also apply to past ${collection.period}s. If you accept reports for longer, apps ` +
      "need a larger budget: see Connect.";
    return {
      content: [hint(effect), keeping.element],
      change: edited(keeping.value),
      isAgreed: (limits) => acceptsLoss(collection, limits, signal),
    };
  });

export const segmentsButton = (collection, signal) =>
  editButton(collection, signal, "Add segments", "Add", () => {
    const segments = segmentsInput();
    segments.addRow(Object.keys(collection.knownSegments)[0]);
    const effect =
      "Give new values for a label, or a new label. Earlier reports stay under “other”. " +
      "Segments are sent without noise.";
    return {
      content: [hint(effect), segments.element],
      change: () => ({ add_segment_values: segments.value() ?? {} }),
    };
  });

export const retireButton = (collection, signal) =>
  editButton(collection, signal, "Retire values", "Retire", () => {
    const labels = Object.entries(collection.segments).map(([label, values]) => ({
      label,
      boxes: values.map((value) => h("input", { type: "checkbox", value })),
    }));
    const fieldset = ({ label, boxes }) =>
      h(
        "fieldset",
        { class: "chips" },
        h("legend", null, label),
        boxes.map((box) => choice(box, box.value)),
      );
    const ticked = () =>
      labels
        .map(({ label, boxes }) => [
          label,
          boxes.filter((box) => box.checked).map((box) => box.value),
        ])
        .filter(([, values]) => values.length);
    const effect =
      "A retired value keeps its history, and stops counting towards the limit on values. New " +
      "reports with it count as “other”. Add it again to bring it back.";
    return {
      content: [hint(effect), labels.map(fieldset)],
      valid(line) {
        line.textContent = ticked().length ? "" : "Choose at least one value.";
        return !line.textContent;
      },
      change: () => ({ retire_segment_values: Object.fromEntries(ticked()) }),
    };
  });
