// ESLint sees only what lies under the folder that it runs in, so it runs in the workspace's.
import js from "@eslint/js";
import globals from "globals";

const MARKUP_FROM_TEXT = ["innerHTML", "outerHTML", "insertAdjacentHTML"];

export default [
  js.configs.recommended,
  { files: ["ci/**"], languageOptions: { globals: globals.nodeBuiltin } },
  // The browser tests hand functions to the page.
  { files: ["ci/browser/**", "hil-runner/src/**"], languageOptions: { globals: globals.browser } },
  {
    files: ["hil-runner/src/**"],
    rules: {
      "no-restricted-properties": ["error", ...MARKUP_FROM_TEXT.map((property) => ({ property }))],
    },
  },
];
