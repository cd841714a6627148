/** The conformance runner's driver, which tests/conformance/README.md describes. */

import { createInterface } from "node:readline";

import { Client } from "tercet-client";

import { normaliseUrl } from "../src/address.js";
import { readPairs } from "../src/pairs.js";
import { Random } from "../src/random.js";
import { readSpec } from "../src/spec.js";

const TIMEOUT = 30_000;
const clients = new Map();
let now = 0;

process.on("SIGXFSZ", () => {});

// The SDK's pauses move the clock and take no time. Its time-out and Node's own timers stay real.
const realSetTimeout = setTimeout;
globalThis.setTimeout = (task, wait, ...rest) => {
  const caller = new Error().stack.split("\n")[2];
  if (wait >= TIMEOUT || caller.includes("node:")) return realSetTimeout(task, wait, ...rest);
  now += wait;
  return setImmediate(task);
};

const toCamel = (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
const toSnake = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function withSnakeNames(value) {
  if (Array.isArray(value)) return value.map(withSnakeNames);
  if (typeof value !== "object" || value === null) return value;
  const fields = Object.entries(value).map(([name, field]) => [
    toSnake(name),
    name === "segment" ? field : withSnakeNames(field),
  ]);
  return Object.fromEntries(fields);
}

function toPairs(pairs) {
  if (!pairs.every(Array.isArray)) return pairs;
  return new Map(pairs.map(([key, weight]) => [key, Number(weight)]));
}

function open({ client, folder, options }) {
  // The default storage looks for one of these, whatever the system.
  for (const name of ["XDG_DATA_HOME", "HOME", "LOCALAPPDATA"]) process.env[name] = folder;
  const given = Object.entries(options).filter(([, value]) => value !== null);
  const named = Object.fromEntries(given.map(([name, value]) => [toCamel(name), value]));
  if (named.totalEpsilon === "Infinity") named.totalEpsilon = Infinity;
  clients.set(client, new Client({ ...named, clock: () => now }));
}

function sample({ spec: document, pairs: given, count }) {
  const spec = readSpec(document);
  const { pairs } = readPairs(spec, toPairs(given), true);
  const random = new Random();
  const counts = new Map();
  for (let draw = 0; draw < count; draw++) {
    const payload = JSON.stringify(spec.mechanism.sample(pairs, random));
    counts.set(payload, (counts.get(payload) ?? 0) + 1);
  }
  return [...counts].map(([payload, times]) => [JSON.parse(payload), times]);
}

const COMMANDS = {
  open,
  sample,
  url: ({ url }) => normaliseUrl(url),
  together: ({ commands }) => Promise.all(commands.map(answer)),
  async submit({ collection, pairs }, client) {
    return { ...(await client.submit(collection, toPairs(pairs))), report: undefined };
  },
  record: ({ collection, key, weight, combine }, client) =>
    client.record(collection, key, Number(weight ?? 1), { combine: combine ?? undefined }),
  async record_many({ collection, pairs }, client) {
    await Promise.all(pairs.map(([key, weight]) => client.record(collection, key, Number(weight))));
  },
  async flush({ background }, client) {
    const { retryInMs, ...result } = await client.flush({ background });
    return { ...result, retryIn: retryInMs === null ? null : retryInMs / 1000 };
  },
  check: ({ collection }, client) => client.check(collection),
  ledger: (_, client) => client.ledger(),
  opt_in: (_, client) => client.optIn(),
  opt_out: (command, client) => client.optOut({ discardPending: command.discard_pending }),
  async spec({ collection }, client) {
    const { fingerprint } = await client.spec(collection);
    return { fingerprint };
  },
};

async function answer(command) {
  try {
    const result = await COMMANDS[command.do](command, clients.get(command.client));
    return { result: withSnakeNames(result ?? null) };
  } catch (error) {
    if (error.name !== "TercetError") return { error: { code: "crash", message: error.stack } };
    return { error: { code: error.code, message: error.message, reason: error.reason ?? null } };
  }
}

for await (const line of createInterface({ input: process.stdin })) {
  const command = JSON.parse(line);
  now = command.now;
  const answered = await answer(command);
  console.log(JSON.stringify({ ...answered, now }));
}
