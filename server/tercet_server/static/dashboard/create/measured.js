/** The part of the form that says what is measured. Its fields follow the question. */

import { h } from "../dom.js";
import {
  card,
  choice,
  field,
  group,
  halves,
  hint,
  numberIn,
  numberInput,
  offer,
  select,
  textInput,
} from "../views/parts.js";
import { bandsInput } from "./bands-input.js";
import { keyInput } from "./key-input.js";
import { wordsInput } from "./words-input.js";

const UNKNOWN_KEY = "?";

function idControl({ collections }) {
  if (collections) {
    const options = collections.map((id) => [id, id]);
    return select({ id: "id" }, options);
  }
  return textInput("id", {
    required: true,
    pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,63}",
    title: "Up to 64 letters, digits, '.', '_' or '-', starting with a letter or digit",
    autocapitalize: "off",
    spellcheck: "false",
  });
}

const kindChoices = (open) =>
  h(
    "div",
    { class: "halves", role: "radiogroup", "aria-label": "Kind of collection" },
    choice(
      h("input", { type: "radio", name: "kind", checked: true }),
      "A fixed list",
      "More accurate for a short list that seldom changes. Apps download the list, so it is public.",
    ),
    choice(
      open,
      "Open: any key",
      "For keys that are many, private or often changing. It counts those that you name, even " +
        "afterwards. It does not discover names.",
    ),
  );

function amountFields(unit) {
  const low = numberInput("low", { step: "any", required: true });
  const high = numberInput("high", { step: "any", required: true });
  const bands = bandsInput({ optional: true });
  const smallest = numberInput("smallest", { min: 0, step: "any" });
  const smallestHelp = "Optional. Of amounts below this, you learn only that they are below it.";
  const smallestFields = group(
    field("Smallest amount worth telling apart", smallest, smallestHelp),
  );
  const element = group(
    h("div", { class: "thirds" }, field("Lowest", low), field("Highest", high), unit.element),
    hint(
      "Apps move an amount outside this range to its nearer end. The range cannot change later.",
    ),
    bands.element,
    smallestFields,
  );
  let isEdited = false;
  element.addEventListener("input", () => (isEdited = true));

  return {
    element,
    reconcile(example) {
      offer(element, Boolean(example));
      if (example && !isEdited) {
        low.value = example.low;
        high.value = example.high;
      }
      const isReversed = numberIn(high) <= numberIn(low);
      high.setCustomValidity(isReversed ? "This must be above the lowest." : "");
      bands.allowFor(numberIn(low));
      offer(smallestFields, bands.value() === "log" && numberIn(low) === 0);
      smallest.placeholder = numberIn(high) / 1000 || "";
    },
    isValid: () => low.validity.valid && high.validity.valid,
    value: () => ({
      weight_range: [numberIn(low), numberIn(high)],
      bands: bands.value(),
      smallest_amount: smallestFields.disabled ? undefined : numberIn(smallest),
      unit: unit.value(),
    }),
  };
}

/** `question()` gives the one that is chosen. */
export function measuredSection(caller, question, onChange) {
  const id = idControl(caller);
  const { title, noun, unit } = wordsInput();
  const open = h("input", { type: "radio", name: "kind" });
  const keys = keyInput(onChange);
  const listFields = group(keys.element, kindChoices(open), noun.element);
  const onlyKey = textInput("only-key", { required: true, maxlength: 256, pattern: ".*\\S.*" });
  const onlyKeyField = field("", onlyKey, " ");
  const onlyKeyFields = group(onlyKeyField);
  const amount = amountFields(unit);
  const isOpen = () => !question().onlyKey && open.checked;

  function reconcile() {
    const asked = question();
    offer(listFields, !asked.onlyKey);
    offer(onlyKeyFields, Boolean(asked.onlyKey));
    if (asked.onlyKey) {
      const { label, example } = asked.onlyKey;
      onlyKeyField.firstChild.textContent = label;
      onlyKeyField.lastChild.textContent = `Such as “${example}”. Apps report under this name.`;
    }
    amount.reconcile(asked.amount);
  }

  function keyFields() {
    // The forecast needs only the number of keys, and so does not wait for the name.
    if (question().onlyKey) return { keys: [onlyKey.value.trim().normalize() || UNKNOWN_KEY] };
    const listed = keys.keys();
    return { open: isOpen(), keys: listed.length ? listed : undefined, key_noun: noun.value() };
  }

  return {
    element: card(
      "What to measure",
      {},
      halves(
        field("Id", id, "The name that apps report to, such as feature-usage."),
        title.element,
      ),
      listFields,
      onlyKeyFields,
      amount.element,
    ),
    reconcile,
    isOpen,
    canForecast: () => !question().amount || amount.isValid(),
    reportValidity: () =>
      Boolean(question().onlyKey) || keys.reportValidity({ mayBeEmpty: isOpen() }),
    value: () => ({
      id: id.value,
      title: title.value(),
      ...keyFields(),
      ...(question().amount && amount.value()),
    }),
  };
}
