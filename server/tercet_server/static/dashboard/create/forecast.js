/** What the results will tell, for the form as it stands. */

import { get } from "../api.js";
import { h } from "../dom.js";
import { count } from "../format.js";
import { loader, TYPING_PAUSE_MS } from "../latest.js";
import {
  bullets,
  card,
  field,
  halves,
  hint,
  numberIn,
  numberInput,
  warning,
} from "../views/parts.js";
import { MAX_KEYS } from "./key-list.js";
import { details, meanOutlook, shareOutlook, typicalOutlook, waitOutlook } from "./outlook.js";

// For a list that comes later.
const ASSUMED_KEYS = { listed: 25, open: 1000 };

/** Where everyone has the one number, its share says nothing. */
const asksShare = (question) => !(question.onlyKey && question.amount);

function planQuery(form, body, guesses) {
  const question = form.question();
  const points = asksShare(question) && body.period && numberIn(guesses.change);
  return {
    keys: body.keys?.length ?? ASSUMED_KEYS[body.open ? "open" : "listed"],
    open: body.open,
    epsilon: body.epsilon,
    max_pairs: body.max_pairs,
    participants: form.participants(),
    weights: body.weights,
    bands: body.bands,
    smallest_amount: body.smallest_amount,
    low: body.weight_range?.[0],
    high: body.weight_range?.[1],
    period: body.period,
    change: points ? points / 100 : null,
    typical_pairs: question.takesSeveral ? numberIn(guesses.pairs) : null,
    ...question.audience,
  };
}

async function forecast(form, guesses, signal) {
  const body = form.body();
  const question = form.question();
  if (form.mechanism().reveals_key) {
    return hint("This mechanism sends the key without noise, so the shares of keys are exact.");
  }
  const query = planQuery(form, body, guesses);
  const areGuessesValid = Object.values(guesses).every((guess) => guess.validity.valid);
  if (query.keys > MAX_KEYS || !form.canForecast() || !areGuessesValid) {
    return hint("Complete the numbers to see a forecast.");
  }

  const plan = await get("plan", query, signal);
  const option = plan.options.find(({ mechanism }) => ["auto", mechanism].includes(body.mechanism));
  if (!option) return warning("There is no forecast for this mechanism with this cap.");
  const shareName = question.onlyKey
    ? "The share who say yes"
    : `The share of a popular ${body.key_noun ?? "key"}`;
  const amountOutlook = body.bands ? typicalOutlook : meanOutlook;
  const assumption = !body.keys && `With no keys listed yet, this assumes ${count(query.keys)}.`;
  return [
    asksShare(question) && shareOutlook(option, plan, shareName),
    // The wait is worked out for the most accurate mechanism only.
    plan.change && option === plan.options[0] && waitOutlook(plan.change, body.period),
    question.amount && amountOutlook(option, body),
    bullets([assumption, ...(question.onlyKey ? [] : plan.notes)], "notes"),
    details(option, plan, question),
  ];
}

export function forecastCard(form, signal) {
  const guesses = {
    pairs: numberInput("typical-pairs", { value: 3, min: 1, max: 1000 }),
    change: numberInput("change", { value: 5, min: 0.01, max: 100, step: "any" }),
  };
  const pairsField = field("Typical keys per person", guesses.pairs);
  const changeField = field("Change to find (points)", guesses.change);
  const guessFields = halves(pairsField, changeField);
  const body = h("div", { class: "stack", "aria-live": "polite" });
  const load = loader(body, signal, (latest) => forecast(form, guesses, latest));

  function update() {
    const question = form.question();
    pairsField.hidden = !question.takesSeveral;
    changeField.hidden = !asksShare(question) || !form.body().period;
    guessFields.hidden = pairsField.hidden && changeField.hidden;
    load(TYPING_PAUSE_MS);
  }

  const about = "The 95% margins to expect in one round, with your number of participants.";
  const element = card("What you will learn", { about }, guessFields, body);
  element.addEventListener("input", update);
  update();
  return { element, update };
}
