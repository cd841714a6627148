/** The answers to the questions: each chain as a funnel, and the others side by side. */

import { intervalChart } from "../charts/intervals.js";
import { amountOf, hasBands, shareOf } from "../charts/measures.js";
import { h } from "../dom.js";
import { bounds, inline, PERCENT, share } from "../format.js";
import { keyName } from "../key-name.js";
import { labelsOf } from "../labels.js";
import { keyDistribution } from "../results/distribution.js";
import { keySeries } from "../results/over-rounds.js";
import { perKeyCard } from "../results/per-key-card.js";
import { go } from "../router.js";
import { formDialog } from "../views/dialog.js";
import { actionRow, card, facts, figure, folded, hint } from "../views/parts.js";
import { changeQuestions, firstAnswerDay, meaning, quoted } from "./asked.js";

/** For each question that no other is asked among, the steps that lead to it. */
function chainsOf(questions) {
  const byName = new Map(questions.map((question) => [question.name, question]));
  const upTo = (question) => [
    ...(question.among ? upTo(byName.get(question.among)) : []),
    question,
  ];
  return questions.filter(({ name }) => !questions.some(({ among }) => among === name)).map(upTo);
}

function conversionText({ conversion, among }) {
  const text = conversion.informative ? share(conversion) : bounds(conversion, [0, 1], PERCENT);
  return conversion.determined
    ? `${inline(text)} of ${quoted(among)}`
    : `The share of ${quoted(among)} is not known`;
}

function chart(questions, found) {
  const measure = shareOf(found);
  const row = (question) => ({
    name: keyName(question.name),
    remark: [
      question.among && question.reports > 0 ? conversionText(question) : meaning(question),
      question.partial && " · only early or late reporters",
      !question.asked && " · ended",
    ],
    interval: measure.interval(question),
    text: question.reports ? measure.text(question) : { value: "", spread: "no answers yet" },
    noise: question.partial || !question.significant,
  });
  return intervalChart(questions.map(row), measure);
}

export function answerCards({ period }, found, scope) {
  // One that has ended shows only in the rounds in which it was asked.
  const shown = found.questions.filter(({ asked, reports }) => asked || reports > 0);
  const chains = chainsOf(found.questions).filter((chain) =>
    chain.every((one) => shown.includes(one)),
  );
  const inFunnels = chains.filter((chain) => chain.length > 1);
  const others = shown.filter((one) => !inFunnels.some((chain) => chain.includes(one)));
  const about = `${labelsOf(found).share}. Lines show the 95% margins.`;
  const header = { about, provisional: found.provisional };
  const sameRound = `Someone counts for a step if it and those above applied in one ${period ?? "report"}, in any order.`;
  const isAwaited = period && !scope.isBehind && shown.some(({ reports }) => !reports);
  return [
    isAwaited &&
      hint(`A question asked today has its first full answer from ${firstAnswerDay(scope)}.`),
    inFunnels.map((chain) =>
      card(`Funnel to ${quoted(chain.at(-1).name)}`, header, chart(chain, found), hint(sameRound)),
    ),
    others.length > 0 && card("Answers", header, chart(others, found)),
  ];
}

/** Those that are asked among it end with it. */
function endButton(collection, name, signal) {
  const without = (entries) => {
    const definitions = new Map(entries);
    const ends = (one) => one === name || (Boolean(one) && ends(definitions.get(one).among));
    return entries.filter(([one]) => !ends(one));
  };
  const effect = "Devices stop answering it, and any that is asked among it. The results stay.";
  const onclick = () =>
    formDialog(`End ${quoted(name)}?`, signal, {
      content: h("p", null, effect),
      verb: "End question",
      act: () => changeQuestions(collection, without, signal).then(() => go(location.hash)),
    });
  return h("button", { onclick }, "End this question…");
}

export function questionCard(collection, found, { query, params, signal, mayEnd }) {
  const labels = labelsOf(found);
  async function show(name, latest) {
    const row = found.questions.find((question) => question.name === name);
    const subject = { question: name };
    const amounts = hasBands([row]) ? ["typical", "mean"] : ["mean"];
    const hasAmounts = found.weights && row.reports > 0;
    const [series, distribution] = await Promise.all([
      collection.period && keySeries(collection, subject, query, latest),
      hasBands([row]) && keyDistribution(collection, subject, query, latest),
    ]);
    return [
      hint(`It holds for people with ${meaning(row)}.`),
      hasAmounts &&
        facts(amounts.map((one) => [labels[one], figure(amountOf(found, one).text(row))])),
      series,
      distribution && folded("Distribution", distribution),
      mayEnd && row.asked && actionRow(endButton(collection, name, signal)),
    ];
  }
  const keys = found.questions.map(({ name }) => name);
  const options = { label: "Question", keys, parameter: "question", params, signal };
  return perKeyCard(collection, "In detail", options, show);
}
