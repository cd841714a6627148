import { APP, code, indented, quote, segmentOf, TOKEN } from "./recipe.js";

// Written plainly, __proto__ would set the object's prototype.
const property = (key) => (key === "__proto__" ? `[${quote(key)}]` : quote(key));

const object = (entries) =>
  `{ ${entries.map(([key, value]) => `${property(key)}: ${value}`).join(", ")} }`;

function options(recipe, segment) {
  const labels = segment.known.map(([label, value]) => [label, quote(value)]);
  return [
    `url: ${quote(recipe.url)}`,
    `app: ${quote(APP)}`,
    `maxEpsilon: ${recipe.maxEpsilon}`,
    `totalEpsilon: ${recipe.totalEpsilon}`,
    recipe.budgetPeriod && `budgetPeriod: ${quote(recipe.budgetPeriod)}`,
    recipe.shortestPeriod && `shortestPeriod: ${quote(recipe.shortestPeriod)}`,
    recipe.records && "checkIn: true",
    "fit: true",
    labels.length > 0 && `segment: ${object(labels)}`,
    recipe.needsToken && `token: ${quote(TOKEN)}`,
    recipe.revealsKey && "allowRevealedKey: true",
  ].filter(Boolean);
}

function recording({ id, examples, comments }, { isModule, declare }) {
  const record = ([key, ...weight]) =>
    `  await client.record(${[quote(id), quote(key), ...weight].join(", ")});`;
  return [
    `let flushTimer${isModule ? ": ReturnType<typeof setTimeout> | undefined" : ""};`,
    "async function flushReports() {",
    "  const { retryInMs } = await client.flush();",
    "  clearTimeout(flushTimer);",
    "  if (retryInMs !== null) flushTimer = setTimeout(flushReports, retryInMs);",
    "}",
    "",
    `// ${comments.use}`,
    `client.record(${quote(id)}).then(flushReports);`,
    "",
    `// ${comments.record}`,
    `${declare} onUse() {`,
    examples.map(record),
    "}",
  ];
}

function submitting({ id, examples, weights, comments }, { declare }) {
  const keys = `[${examples.map(([key]) => quote(key)).join(", ")}]`;
  return [
    `// ${comments.submit}`,
    `${declare} onAnswer() {`,
    `  const result = await client.submit(${quote(id)}, ${weights ? object(examples) : keys});`,
    "  console.log(result.status);",
    "}",
  ];
}

function reporting(recipe, { isModule }) {
  const segment = segmentOf(recipe, "web");
  const style = { isModule, declare: isModule ? "export async function" : "async function" };
  return code(
    segment.remark && `// ${segment.remark}`,
    isModule ? "export const client = new Client({" : "window.client = new Tercet.Client({",
    options(recipe, segment).map((option) => `  ${option},`),
    "});",
    "",
    recipe.records ? recording(recipe, style) : submitting(recipe, style),
    "",
    `// ${recipe.comments.check}`,
    `${style.declare} printProblems() {`,
    `  console.log(await client.check(${quote(recipe.id)}));`,
    "}",
  );
}

export const typescript = (recipe) =>
  code(
    'import { Client } from "tercet-client/browser";',
    "",
    reporting(recipe, { isModule: true }),
  );

/** Not a module, whose names the page's own code could not reach. */
export const scriptTag = (recipe) =>
  code(
    `<script src="${recipe.url}/tercet-client.js"></script>`,
    "<script>",
    indented(2, reporting(recipe, { isModule: false })),
    "</script>",
  );
