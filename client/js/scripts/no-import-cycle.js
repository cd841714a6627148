/** An ESLint rule. eslint-plugin-import's own lets a circle of type imports pass. */

import { readFileSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";

import typescript from "typescript";

function importsOf(file) {
  const { importedFiles } = typescript.preProcessFile(readFileSync(file, "utf8"));
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => resolve(dirname(file), fileName.replace(/\.js$/, ".ts")));
}

/** The files through which imports lead from `start` back to it, if they do. */
function findCircle(start) {
  const ways = new Map([[start, [start]]]);
  for (const [file, way] of ways) {
    for (const next of importsOf(file)) {
      if (next === start) return [...way, next];
      if (!ways.has(next)) ways.set(next, [...way, next]);
    }
  }
}

export default {
  create: (context) => ({
    Program(node) {
      const names = findCircle(context.filename)?.map((file) => basename(file));
      if (names) context.report({ node, message: `Imports go round: ${names.join(" → ")}` });
    },
  }),
};
