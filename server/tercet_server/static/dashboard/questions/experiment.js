/** One question's answer in two segments, such as the arms of an A/B test. */

import { get, reader } from "../api.js";
import { intervalChart } from "../charts/intervals.js";
import { obstacle } from "../compare/differences.js";
import { chartedMeasures, flipped, sides, withUnit } from "../compare/measures.js";
import { twoSegments } from "../compare/segments.js";
import { BORDERLINE, verdict } from "../compare/verdict.js";
import { h } from "../dom.js";
import { counted } from "../format.js";
import { visible } from "../key-name.js";
import { rangeOf, rangeText } from "../rounds.js";
import { go, linkWith } from "../router.js";
import { card, hint, labelled, select, warning } from "../views/parts.js";
import { capitalised } from "../words.js";
import { askedNames, planQuery, quoted } from "./asked.js";

const LOOKING = "Looking until something shows finds false winners.";

function measuresOf(collection, found) {
  const [share, amount] = chartedMeasures(collection, found);
  const hasConversion = Boolean(found.differences[0].conversion);
  const conversion = hasConversion && { ...share, field: "conversion", noun: "conversion" };
  return [share, conversion, amount].filter(Boolean);
}

/** The first clear difference and its range, or else what size would have shown. */
function headline(measures, { differences: [row], smallest_change: smallest }, names) {
  const measure = measures.find(({ field }) => row[field].significant);
  if (!measure) {
    const size = smallest && smallest < 1 && `${Math.ceil(100 * smallest)} points`;
    return `No clear difference in ${quoted(row.key)}${size ? `, though ${size} would have shown` : ""}`;
  }
  const difference = row[measure.field];
  const isAhead = difference.estimate > 0;
  const [higher, lower] = isAhead ? names : names.toReversed();
  const subject = measure.field === "frequency" ? "" : `The ${measure.noun} of `;
  const size = withUnit(measure, isAhead ? difference : flipped(difference)).replaceAll("+", "");
  const doubt = difference.firm ? "" : "probably ";
  return `${subject}${quoted(row.key)} is ${doubt}higher for ${higher} than ${lower}, by ${size}`;
}

/** How long to run, by the planner, for arms of these sizes. */
async function advice(collection, { first, second, differences: [row] }, signal) {
  const perRound = ({ reports, rounds }) => reports / Math.max(rounds.length, 1);
  // Unequal arms tell as much as two equal ones with this many in all.
  const people = 4 / (1 / perRound(first) + 1 / perRound(second));
  const count = Math.max(askedNames(collection).length, 1);
  const query = planQuery(collection, { count, people, share: row.frequency.second });
  const { questions: plan } = await get("plan", query, signal);
  // The planner's last note is on experiments, and has the warning wherever it names a length.
  return warning(plan?.notes.at(-1), !plan?.experiment_rounds && ` ${LOOKING}`);
}

function differencesCard(measures, row, [first, second]) {
  const chart = (measure) => {
    const difference = row[measure.field];
    const both = sides(measure, difference);
    const drawn = {
      name: h("span", null, capitalised(measure.noun)),
      remark: both?.join(" against "),
      interval: measure.interval(difference),
      text: measure.text(difference),
      noise: !difference.significant,
    };
    return intervalChart([drawn], measure);
  };
  const about = `${first} minus ${second}, with shares in points and 95% margins. A grey one could be noise.`;
  return card("The difference", { about }, measures.map(chart));
}

export async function experiment(collection, scope, questions, { params, signal }) {
  const read = reader(collection, signal);
  const options = questions.map(({ name }) => [name, visible(name)]);
  const [name] = options.find(([one]) => one === params.question) ?? options[0];
  const onchange = ({ target }) => go(linkWith({ question: target.value }));
  const { controls, names, query, versus } = await twoSegments(collection, scope, params, read);
  const found = await read("compare", { ...query, ...versus, question: name });
  const [row] = found.differences;
  const measures = measuresOf(collection, found);
  const clear = measures.map(({ field }) => row[field]).find(({ significant }) => significant);
  const { rounds } = found.first;
  const size = (side, index) => `${names[index]} (${counted(side.reports, "report")})`;
  const content = obstacle(collection, found, { names }) ?? [
    verdict(
      { ...found, sensitivity: null },
      {
        headline: headline(measures, found, names),
        basis: [
          [found.first, found.second].map(size).join(" against "),
          rounds.length > 0 && `, ${rangeText(rangeOf(rounds[0], rounds.at(-1)))}`,
        ],
        findings: [],
        more: [
          clear && !clear.firm && hint(BORDERLINE),
          collection.period && (await advice(collection, found, signal)),
        ],
      },
    ),
    differencesCard(measures, row, names),
  ];
  const questionControl = labelled("Question", select({ id: "question", onchange }, options, name));
  return { controls: [questionControl, controls], content };
}
