import { visible } from "../key-name.js";
import { APP, code, indented, segmentOf, TOKEN } from "./recipe.js";

/** In Kotlin a $ starts a template, and there is no \f. */
function quote(text) {
  const escaped = text.replace(/["\\$]/g, "\\$&");
  return `"${visible(escaped)}"`;
}

const double = (number) => (Number.isInteger(number) ? number.toFixed(1) : String(number));

const map = (entries) =>
  `mapOf(${entries.map(([key, value]) => `${quote(key)} to ${value}`).join(", ")})`;

const period = (name) => `Period.${name.toUpperCase()}`;

function setUp(recipe) {
  const { url, id, budgetPeriod, shortestPeriod } = recipe;
  const { known, remark } = segmentOf(recipe, "android");
  const segment = known.map(([label, value]) => [label, quote(value)]);
  return code(
    "super.onCreate()",
    `val options = Options(${quote(url)}, ${quote(APP)}, maxEpsilon = ${double(recipe.maxEpsilon)})`,
    `options.totalEpsilon = ${double(recipe.totalEpsilon)}`,
    budgetPeriod && `options.budgetPeriod = ${period(budgetPeriod)}`,
    shortestPeriod && `options.shortestPeriod = ${period(shortestPeriod)}`,
    recipe.records && "options.checkIn = true",
    remark && `// ${remark}`,
    segment.length > 0 && `options.segment = ${map(segment)}`,
    recipe.needsToken && `options.token = ${quote(TOKEN)}`,
    recipe.records
      ? [`// ${recipe.comments.start}`, `client = Tercet.start(this, options, ${quote(id)})`]
      : "client = Tercet.start(this, options)",
  );
}

function recording({ id, examples, comments }) {
  const record = ([key, ...weight]) =>
    `    client.record(${[quote(id), quote(key), ...weight].join(", ")})`;
  return [`// ${comments.record}`, "fun onUse() {", examples.map(record), "}"];
}

function submitting({ id, examples, weights }) {
  const keys = `listOf(${examples.map(([key]) => quote(key)).join(", ")})`;
  return `fun onAnswer() = client.submit(${quote(id)}, ${weights ? map(examples) : keys})`;
}

export function kotlin(recipe) {
  const members = code(
    "lateinit var client: Client",
    "",
    "override fun onCreate() {",
    indented(4, setUp(recipe)),
    "}",
    "",
    recipe.records ? recording(recipe) : submitting(recipe),
    "",
    `// ${recipe.comments.check}`,
    `fun printProblems() = client.check(${quote(recipe.id)}).thenAccept { println(it.problems) }`,
  );
  return code(
    "import android.app.Application",
    "import tercet.Client",
    "import tercet.Options",
    recipe.budgetPeriod && "import tercet.Period",
    "import tercet.android.Tercet",
    "",
    "class App : Application() {",
    indented(4, members),
    "}",
  );
}
