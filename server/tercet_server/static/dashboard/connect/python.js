import { APP, code, quote, segmentOf, TOKEN } from "./recipe.js";

const dictionary = (entries) =>
  `{${entries.map(([key, value]) => `${quote(key)}: ${value}`).join(", ")}}`;

function options(recipe) {
  return [
    quote(recipe.url),
    `app=${quote(APP)}`,
    `max_epsilon=${recipe.maxEpsilon}`,
    `total_epsilon=${recipe.totalEpsilon}`,
    recipe.budgetPeriod && `budget_period=${quote(recipe.budgetPeriod)}`,
    recipe.shortestPeriod && `shortest_period=${quote(recipe.shortestPeriod)}`,
    recipe.records && "check_in=True",
    "fit=True",
    recipe.needsToken && `token=${quote(TOKEN)}`,
    recipe.revealsKey && "allow_revealed_key=True",
  ].filter(Boolean);
}

function recording({ id, examples, comments }) {
  const record = ([key, ...weight]) =>
    `    client.record(${[quote(id), quote(key), ...weight].join(", ")})`;
  return [
    `# ${comments.use}`,
    `client.record(${quote(id)})`,
    "outcome = client.flush()  # Call it again after outcome.retry_in seconds.",
    "",
    `# ${comments.record}`,
    "def on_use():",
    examples.map(record),
  ];
}

function submitting({ id, examples, weights, comments }) {
  const keys = `[${examples.map(([key]) => quote(key)).join(", ")}]`;
  return [
    `# ${comments.submit}`,
    "def on_answer():",
    `    result = client.submit(${quote(id)}, ${weights ? dictionary(examples) : keys})`,
    "    print(result.status)",
  ];
}

export const python = (recipe) =>
  code(
    "from tercet_client import Client",
    "",
    segmentOf(recipe).remark && `# ${segmentOf(recipe).remark}`,
    "client = Client(",
    options(recipe).map((option) => `    ${option},`),
    ")",
    "",
    recipe.records ? recording(recipe) : submitting(recipe),
    "",
    `# ${recipe.comments.check}`,
    "def print_problems():",
    `    print(client.check(${quote(recipe.id)}).problems)`,
  );

export const analyst = ({ url, id, records }) =>
  code(
    "from tercet_client import Analyst",
    "",
    `analyst = Analyst(${quote(url)}, token="ANALYST_TOKEN")`,
    `print(analyst.estimates(${quote(id)}${records ? ', round="latest"' : ""}, sort="rank", limit=10))`,
  );
