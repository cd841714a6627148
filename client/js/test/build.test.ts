import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { gzipSync } from "node:zlib";

import { expect, test } from "vitest";

import manifest from "../package.json" with { type: "json" };
import * as sdk from "../src/index.js";
import * as forNode from "../src/node/index.js";
import { setUp } from "./support/server.js";
import { namedSpec } from "./support/vectors.js";

const script = readFileSync(new URL("../lib/tercet-client.js", import.meta.url), "utf8");

test("the whole SDK is at most 19.5 kB gzipped, with no dependencies", () => {
  expect(gzipSync(script).length).toBeLessThanOrEqual(19_500);
  expect(Object.keys(manifest).filter((field) => /dependencies/i.test(field))).toEqual([
    "devDependencies",
  ]);
});

test("the public names are these, in every build", () => {
  const names = ["Client", "TercetError", "memoryStorage"];
  expect(Object.keys(sdk).sort()).toEqual(names);
  expect(Object.keys(forNode).sort()).toEqual(names);
  const globals: { Tercet?: object } = {};
  runInNewContext(script, globals);
  expect(Object.keys(globals)).toEqual(["Tercet"]);
  expect(Object.keys(globals.Tercet!).sort()).toEqual(names);
  expect(Object.getOwnPropertyNames(sdk.Client.prototype).sort()).toEqual([
    "check",
    "constructor",
    "flush",
    "ledger",
    "optIn",
    "optOut",
    "prepare",
    "record",
    "spec",
    "submit",
  ]);
});

test.each(["kvue", "pckv_ue", "exsub as tuples"])(
  "%s needs no URL, btoa, TextDecoder, streams or navigator, which React Native may lack",
  async (name) => {
    const { url, server } = await setUp(namedSpec(name));
    const globals = {
      crypto,
      setTimeout,
      clearTimeout,
      AbortController,
      async fetch(address: string, init: RequestInit) {
        const response = await fetch(address, init);
        return { status: response.status, headers: response.headers, text: () => response.text() };
      },
    };
    const { Client, memoryStorage } = runInNewContext(`${script}; Tercet`, globals) as typeof sdk;
    const client = new Client({ url, maxEpsilon: 4, storage: memoryStorage() });
    const { status, report } = await client.submit("films", new Map([["k1", 8]]));
    expect(status).toBe("sent");
    expect(server.batches[0]!.reports).toEqual([report]);
  },
);
