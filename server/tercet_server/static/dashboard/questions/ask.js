/** Asking a new question, with a forecast of what it buys and what it costs. */

import { get, reader } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, exact, margin } from "../format.js";
import { visible } from "../key-name.js";
import { chosenKeys, keyPicker } from "../key-picker.js";
import { loader } from "../latest.js";
import { go } from "../router.js";
import { formDialog } from "../views/dialog.js";
import { choice, field, hint, select, textInput, tile, tiles } from "../views/parts.js";
import { askedNames, changeQuestions, firstAnswerDay, planQuery } from "./asked.js";

const MOST_CHARACTERS = 64;
const ASSUMED_PEOPLE = 10_000;

async function forecast(collection, scope, keys, signal) {
  const { period, words } = collection;
  const asked = { round: scope.usual, key: keys, limit: keys.length };
  const { reports, estimates } = await reader(collection, signal)("estimates", asked);
  const shares = estimates.map(({ frequency }) => frequency.estimate ?? 0.5);
  const people = reports || collection.expected_participants || ASSUMED_PEOPLE;
  const query = planQuery(collection, {
    count: askedNames(collection).length + 1,
    people,
    share: keys.length ? shares.reduce((sum, share) => sum + share) : null,
  });
  const { questions: plan } = await get("plan", query, signal);
  const each = period ? ` each ${period}` : "";
  return [
    tiles(
      plan && [
        tile("Margin of the answer", `± ${margin(50 * plan.frequency_width)}`, `points${each}`),
        tile(
          `Margins of ${words.keys}`,
          `× ${exact(plan.keys_factor, 2)}`,
          "against asking no questions",
        ),
      ],
      period && tile("First answer", firstAnswerDay(scope), `for a full ${period}`),
    ),
    hint(
      `For ${counted(people, "report")}${each}. `,
      query.questions > 1 && "Each further question widens the margins of the others. ",
      !period && "Only devices that have yet to report will answer.",
    ),
  ];
}

export function askDialog(collection, scope, firstKey, signal) {
  const { words } = collection;
  let keys = firstKey ? [firstKey] : [];
  const name = textInput("question-name", { required: true, maxlength: MOST_CHARACTERS });
  let isNamed = false;
  name.addEventListener("input", () => (isNamed = true));
  const earlier = askedNames(collection).map((one) => [one, visible(one)]);
  const among = select({ id: "among" }, [["", "Everyone"], ...earlier]);
  const chosen = h("div");
  const outlook = h("div", { class: "stack forecast", "aria-live": "polite" });
  const load = loader(outlook, signal, (latest) => forecast(collection, scope, keys, latest));

  function show() {
    fill(chosen, chosenKeys(keys, toggle));
    if (!isNamed) name.value = keys.join(" or ").slice(0, MOST_CHARACTERS).trim();
    load();
  }
  function toggle(key) {
    keys = keys.includes(key) ? keys.filter((other) => other !== key) : [...keys, key];
    picker.update();
    show();
  }
  const picker = keyPicker(collection, {
    query: { round: scope.usual },
    signal,
    chosen: () => keys,
    onChoose: toggle,
  });
  show();

  const consent =
    collection.open &&
    choice(
      h("input", { type: "checkbox", required: true }),
      `Make these ${words.keys} public`,
      "Devices must download a question to answer it, so anyone can read it.",
    );
  formDialog("Ask a question", signal, {
    content: [
      hint(`It holds for someone with any of the ${words.keys} that you choose.`),
      chosen,
      picker.element,
      earlier.length > 0 &&
        field("Ask among", among, "Choose an earlier question to make this a step of a funnel."),
      field("Name", name, "Anyone can read it, and it can never get another meaning."),
      outlook,
      consent,
    ],
    verb: "Ask",
    valid(line) {
      line.textContent = keys.length ? "" : `Choose at least one ${words.key}.`;
      return !line.textContent;
    },
    async act() {
      const question = [name.value.trim(), { keys, among: among.value || undefined }];
      const { warnings } = await changeQuestions(collection, (all) => [...all, question], signal);
      go(location.hash, warnings);
    },
  });
}
