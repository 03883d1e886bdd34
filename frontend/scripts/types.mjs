// Generates the API's types from its OpenAPI schema, which is read from standard input:
//
//     python -m hopfscope.web.openapi | node scripts/types.mjs [--check]
//
// With --check nothing is written, and it fails if the committed types are out of date.

import { readFileSync, writeFileSync } from "node:fs";
import { json } from "node:stream/consumers";
import generate, { astToString } from "openapi-typescript";

const TARGET = new URL("../src/api/schema.generated.ts", import.meta.url);
const HEADING = "// Generated from the OpenAPI schema by scripts/types.mjs. Do not edit.\n\n";

// Without comments, so that the file changes only when a type does.
const tree = await generate(await json(process.stdin), { defaultNonNullable: false });
const types = HEADING + astToString(tree, { formatOptions: { removeComments: true } });

if (!process.argv.includes("--check")) {
  writeFileSync(TARGET, types);
} else if (readFileSync(TARGET, "utf8") !== types) {
  console.error("The API's types are out of date. In frontend/, run: python -m hopfscope.web.openapi | npm run types");
  process.exit(1);
}
