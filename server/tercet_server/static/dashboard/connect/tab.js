/** Code that reports to one collection, or reads it, ready to run. */

import { reader, SERVER } from "../api.js";
import { h } from "../dom.js";
import { duration } from "../format.js";
import { takesOneKey } from "../labels.js";
import { remember } from "../router.js";
import { copyButton } from "../views/copy.js";
import { bullets, card } from "../views/parts.js";
import { budgetCard, readBudget } from "./budget.js";
import { kotlin } from "./kotlin.js";
import { analyst, python } from "./python.js";
import { recipeFor, TOKEN } from "./recipe.js";
import { swift } from "./swift.js";
import { scriptTag, typescript } from "./typescript.js";

const SNIPPETS = [
  {
    title: "Web page",
    about: "This server hosts the script, so there is nothing to install.",
    write: scriptTag,
  },
  {
    title: "TypeScript",
    about: "For a bundled web app. In React Native or Node, import from “tercet-client”.",
    write: typescript,
  },
  {
    title: "Android",
    about: "The Kotlin SDK’s manual has the lines for Gradle and the manifest.",
    write: kotlin,
    isNative: true,
  },
  {
    title: "iOS",
    about: "For SwiftUI. The Swift SDK’s manual has the lines for Info.plist.",
    write: swift,
    isNative: true,
  },
  { title: "Python", about: "For a desktop or command-line app.", write: python },
  { title: "Read the results in Python", about: "This needs an analyst token.", write: analyst },
];

function snippetCard(title, about, text) {
  const code = h("code", null, text);
  return card(title, { about, actions: copyButton(code, text) }, h("pre", null, code));
}

/** One card shows at a time. */
function snippetCards(offered, recipe, params) {
  const cards = offered.map(({ title, about, write }) => snippetCard(title, about, write(recipe)));
  const show = (chosen) => {
    for (const [index, { title }] of offered.entries()) {
      cards[index].hidden = title !== chosen;
      buttons[index].ariaPressed = String(title === chosen);
    }
  };
  const buttons = offered.map(({ title }) => {
    const onclick = () => {
      remember({ code: title });
      show(title);
    };
    return h("button", { onclick }, title);
  });
  const first = offered.find(({ title }) => title === params.code) ?? offered[0];
  show(first.title);
  return [h("div", { class: "chips", role: "group", "aria-label": "Platform" }, buttons), cards];
}

function advice(collection, { records }, budget) {
  if (collection.closed) return ["This collection is closed, so it refuses new reports."];
  const { period, reveals_key: onePair, grace_hours: grace, words } = collection;
  const nothing = `no ${words.keys}`;
  const isYesOrNo = collection.kind === "yes-no";
  return [
    "Replace the app’s name with your own, and call the example function from your own code.",
    onePair && `Each person names one ${words.key}, which is sent without noise.`,
    isYesOrNo && "Give the name only for a yes.",
    records &&
      takesOneKey(collection) &&
      !collection.weights &&
      `Each ${period} starts empty, so record a setting whenever the app starts.`,
    records &&
      collection.weights &&
      `Amounts add up over the ${period}. For a measurement, such as a start-up time, give ` +
        "record the option combine, with “last” or “max”.",
    !onePair &&
      !period &&
      `Submit ${nothing} for a person who has none. The estimates need them too.`,
    records &&
      `Reports start to arrive once the ${period} is over. An app must run within ` +
        `${duration(Math.max(grace, 1))} of its end.`,
    records &&
      "The check-in option counts your users, for the Users page. Privacy says what it sends.",
    records &&
      budget.collections.length > 1 &&
      "Use one client for all of the app’s collections, and note use for each that it records.",
    collection.requires_token &&
      `Replace ${TOKEN} with an ingest token, made with “tercet tokens”. ` +
        "Never put an analyst or admin token in an app.",
  ];
}

export async function connectTab(collection, { params, signal }) {
  const [{ keys }, app] = await Promise.all([
    reader(collection, signal)("keys", { limit: 2 }),
    readBudget(collection, params, signal),
  ]);
  const recipe = recipeFor(SERVER, collection, keys, app.budget);
  // The native SDKs never send a key without noise.
  const offered = SNIPPETS.filter(({ isNative }) => !(isNative && collection.reveals_key));
  return [
    snippetCards(offered, recipe, params),
    card("Good to know", {}, bullets(advice(collection, recipe, app.budget))),
    budgetCard(app),
  ];
}
