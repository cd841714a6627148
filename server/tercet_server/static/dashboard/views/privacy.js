/** What a collection promises its participants, and what it does not. */

import { reader } from "../api.js";
import { h } from "../dom.js";
import { counted, epsilon, exact, percent } from "../format.js";
import { visible } from "../key-name.js";
import { meaning } from "../questions/asked.js";
import { copyButton } from "./copy.js";
import { bullets, card, facts, folded, hint, tile, tiles } from "./parts.js";

function details(privacy) {
  const [effective, nominal] = [privacy.effective_epsilon, privacy.nominal_epsilon].map(epsilon);
  const split = privacy.epsilon_key !== null;
  return folded(
    "Technical details",
    h("p", null, privacy.summary),
    h("h3", null, "Protected"),
    bullets(privacy.protected),
    effective !== nominal &&
      h(
        "p",
        null,
        `The budgets for key and weight add up to a nominal ε of ${nominal}, but they overlap: ` +
          `the true worst case is ε′ = ${effective}.`,
      ),
    facts([
      ["Effective ε′", effective],
      ["Nominal ε", nominal],
      split && ["ε for the key", epsilon(privacy.epsilon_key)],
      split && ["ε for the weight", epsilon(privacy.epsilon_weight)],
      ["Mechanism", privacy.mechanism],
      ...Object.entries(privacy.parameters).map(([name, value]) => [name, exact(value, 6)]),
      privacy.size_question && ["Asked their size", percent(privacy.size_question.share)],
    ]),
  );
}

const segmentsCard = (segments) =>
  card(
    "Segments",
    {
      about:
        "An app may send these labels with a report. They carry no noise, so the server sees them " +
        "as they are. In a small group, they can single a person out.",
    },
    facts(Object.entries(segments).map(([label, values]) => [label, values.join(", ")])),
  );

function guaranteeCard(privacy, { period }) {
  const about =
    "Each device adds random noise before it sends a report. ε (epsilon) limits what the " +
    "report can still reveal: smaller is more private.";
  const { per_year: year } = privacy;
  return card(
    "The guarantee",
    { about },
    tiles(
      tile("One report", `ε = ${epsilon(privacy.effective_epsilon)}`, period && `each ${period}`),
      year &&
        tile("A year", `ε = ${exact(year.epsilon)}`, `over ${counted(year.reports, "report")}`),
    ),
    details(privacy),
  );
}

function noticeCard({ notice }) {
  const about =
    "For your app’s privacy page, from this collection’s settings. Fill in the part in brackets, " +
    "and check that your own logs and proxies keep to it.";
  const paragraphs = notice.map((text) => visible(text));
  const body = h(
    "div",
    { class: "stack notice" },
    paragraphs.map((text) => h("p", null, text)),
  );
  const actions = copyButton(body, paragraphs.join("\n\n"));
  return card("A privacy notice to copy", { about, actions }, body);
}

function questionsCard({ share, list }) {
  const about =
    `${percent(share)} of the devices answer one of these in place of their usual report. That ` +
    "costs no more ε, but spends it on less, so such a report says more about that one thing.";
  const entry = ({ name, keys, among }) => [
    visible(name),
    meaning({ keys, among: list[among]?.name }),
  ];
  return card("Questions", { about }, facts(list.map(entry)));
}

const exposedCard = (privacy, { requires_token: guarded }) =>
  card(
    "Not protected",
    {},
    bullets(privacy.not_protected),
    hint(
      guarded
        ? "This collection takes reports only with an ingest token, so a forger needs one."
        : "Anyone who knows this collection’s address can send reports to it.",
    ),
  );

export async function privacyTab(collection, { signal }) {
  const privacy = await reader(collection, signal)("privacy", { revision: "current" });
  return [
    guaranteeCard(privacy, collection),
    noticeCard(privacy),
    privacy.questions && questionsCard(privacy.questions),
    exposedCard(privacy, collection),
    Object.keys(privacy.segments).length > 0 && segmentsCard(privacy.segments),
  ];
}
