import { readFileSync } from "node:fs";

import { expect, test, vi } from "vitest";

import { memoryStorage } from "../src/index.js";
import { cachedSpec, cacheSpec } from "../src/stored/spec-cache.js";
import { openStore } from "../src/stored/store.js";
import { answer, DAILY, entries, FILMS, hangUp, PAIRS, setUp } from "./support/server.js";
import { LimitedStorage } from "./support/storage.js";

// Frozen: every later release must open this text.
const V1 = readFileSync(new URL("state-v1.json", import.meta.url), "utf8");
const sample = JSON.parse(V1) as { entries: Record<string, unknown>[] };

test("version 1 opens whole", async () => {
  const { storage, open } = await setUp();
  storage.setItem("tercet", V1);
  const client = open({ url: "https://a.example" });
  expect((await client.ledger()).optedOut).toBe(true);
  await client.optIn();
  const { spent, entries: opened } = await client.ledger();
  expect(spent).toBe(5.752762968496);
  const internal = { fingerprint: undefined, failures: undefined, retryAt: undefined };
  const added = { revision: 1, segment: {}, reason: null, refusal: null };
  const closed = {
    reason: { code: "collection-closed", status: 409, detail: "the collection is closed" },
    refusal: "the collection is closed (HTTP 409)",
  };
  expect(opened).toEqual(
    sample.entries.map((entry) => ({
      ...entry,
      ...internal,
      ...added,
      ...(entry.problem ? closed : {}),
    })),
  );
  expect(await client.prepare(DAILY, PAIRS)).toEqual({
    fingerprint: "f1",
    round: "2030-01-31",
    reports: [sample.entries[1]!.report],
  });
  vi.stubGlobal("fetch", vi.fn());
  expect(await client.flush()).toMatchObject({
    sent: entries(0),
    pending: entries(1),
    refused: [],
    retryInMs: 60000,
  });
  expect(JSON.parse((await storage.getItem("tercet"))!)).toEqual({
    ...sample,
    optedOut: false,
    consented: true,
    revision: 13,
    schedules: {
      "https://a.example/v1/collections/films": expect.objectContaining({
        period: "day",
      }) as object,
    },
  });
});

const without = (object: object, field: string) => ({ ...object, [field]: undefined });
const withEntry = (entry: unknown) => JSON.stringify({ ...sample, entries: [entry] });
const queued = sample.entries[1]!;

test.each([
  ["cut short", V1.slice(0, 300), "damaged"],
  ["empty", "", "damaged"],
  ["null", "null", "damaged"],
  ["newer", '{"version": 2}', "newer release"],
  ["with a negative charge", withEntry({ ...queued, epsilon: -2 }), "damaged"],
  ["with a queued report missing", withEntry({ ...queued, report: null }), "damaged"],
  ["with null for an entry", withEntry(null), "damaged"],
  ...Object.keys(sample).map((field) => [
    `without ${field}`,
    JSON.stringify(without(sample, field)),
    "damaged",
  ]),
  ...Object.keys(queued).map((field) => [
    `without an entry's ${field}`,
    withEntry(without(queued, field)),
    "damaged",
  ]),
])("state that is %s fails safe", async (_, text, message) => {
  const { server, storage, client } = await setUp();
  storage.setItem("tercet", text);
  for (const call of [
    () => client.submit("films", PAIRS),
    () => client.prepare(FILMS, PAIRS),
    () => client.ledger(),
    () => client.optIn(),
  ]) {
    await expect(call()).rejects.toThrow(message);
  }
  expect((await client.flush()).reason?.detail).toContain(message);
  expect(storage.getItem("tercet")).toBe(text);
  expect(server.requests).toEqual([]);
});

test.each(["getItem", "setItem"] as const)("nothing is sent when %s fails", async (method) => {
  const { server, storage, client } = await setUp();
  const broken = vi.spyOn(storage, method).mockRejectedValue(new Error("disk full"));
  await expect(client.submit("films", PAIRS)).rejects.toMatchObject({
    code: "state",
    message: "the storage failed: Error: disk full",
  });
  expect(server.batches).toEqual([]);
  broken.mockRestore();
  expect(await client.submit("films", PAIRS)).toMatchObject({ status: "sent", epsilon: 2 });
});

test("a crash before the receipt is saved leads to the same report again", async () => {
  const { server, storage, client, open } = await setUp();
  server.faults.POST.push((response) => {
    vi.spyOn(storage, "setItem").mockRejectedValue(new Error("killed"));
    answer(200, { accepted: 1, duplicates: 0 })(response);
  });
  await expect(client.submit("films", PAIRS)).rejects.toThrow("killed");
  vi.restoreAllMocks();
  expect(await open().flush()).toMatchObject({ sent: entries(1) });
  expect(server.batches).toEqual([server.batches[0], server.batches[0]]);
});

test("the spec cache gives way to a report when the storage is full", async () => {
  const { open } = await setUp({ ...FILMS, padding: "x".repeat(1700) });
  const storage = new LimitedStorage(2400);
  await expect(open({ storage }).submit("films", { Jaws: 1 })).rejects.toThrow("a key");
  expect(storage.getItem("tercet-specs")).toContain("xxx");
  expect(await open({ storage }).submit("films", PAIRS)).toMatchObject({ status: "sent" });
  expect(storage.getItem("tercet-specs")).toBe("");
});

test("the spec cache keeps the newest million characters", async () => {
  const storage = openStore(memoryStorage());
  const sizes = { a: 4e5, b: 4e5, c: 4e5, huge: 1e6 };
  for (const [name, size] of Object.entries(sizes))
    await cacheSpec(storage, name, { padding: "x".repeat(size) });
  const kept = await Promise.all(Object.keys(sizes).map((name) => cachedSpec(storage, name)));
  expect(kept.map(Boolean)).toEqual([false, true, true, false]);
});

test("the first spec that an earlier release cached serves offline, and no revision takes its place", async () => {
  const { server, storage, client, url } = await setUp({ ...FILMS, revision: 2 });
  const address = `${url}/v1/collections/films`;
  storage.setItem("tercet-specs", `${address} ${JSON.stringify(FILMS)}`);
  server.faults.GET.push(hangUp);
  expect(await client.spec("films")).toEqual(FILMS);
  expect(await client.spec("films")).toMatchObject({ revision: 2 });
  expect(storage.getItem("tercet-specs")).not.toContain(`${address} `);
});

test("an answer filed under an earlier release's spelling of the URL stands", async () => {
  const { storage, open } = await setUp();
  const url = "https://a.example/café/./t";
  storage.setItem(
    "tercet",
    withEntry({ ...queued, url }).replace('"optedOut":true', '"optedOut":false'),
  );
  expect((await open({ url }).prepare(DAILY, PAIRS)).reports).toEqual([queued.report]);
});

test("the check-in that waits in a state of 0.4.0 is sent", async () => {
  const { url, server, storage, open } = await setUp({
    ...DAILY,
    period: "week",
    grace_hours: 720,
  });
  // Frozen: it checked in for week 1, and was offline in week 2.
  const frozen = readFileSync(new URL("state-0.4.0.json", import.meta.url), "utf8");
  storage.setItem("tercet", frozen.replaceAll("http://127.0.0.1", url));
  await open({ checkIn: true }).flush();
  expect(server.batches).toMatchObject([{ round: "2030-W02", age: 1, away: 1 }]);
  expect(frozen).toContain((server.batches[0] as { id?: string }).id);
});
