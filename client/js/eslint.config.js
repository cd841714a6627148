// Patterns are relative to the repository's root, where `npm run lint` runs ESLint.

import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

import noImportCycle from "./scripts/no-import-cycle.js";

const NODE = ["client/js/**/*.{js,mjs}", "tests/js/**/*.mjs"];

export default defineConfig(
  {
    ignores: [
      "**/dist/",
      "client/js/{build,lib}/",
      "**/vendor/",
      "**/*.min.js",
      "examples/web/tercet-client.js",
      "server/tercet_server/static/tercet-client.js",
    ],
  },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { files: NODE, languageOptions: { globals: globals.node } },
  { files: ["**/*.{js,mjs}"], ignores: NODE, languageOptions: { globals: globals.browser } },
  { files: ["tests/js/react_native.js"], languageOptions: { sourceType: "script" } },
  {
    files: ["client/js/**/*.ts"],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname },
    },
  },
  {
    files: ["client/js/src/**/*.ts"],
    plugins: { tercet: { rules: { "no-import-cycle": noImportCycle } } },
    rules: { "tercet/no-import-cycle": "error" },
  },
);
