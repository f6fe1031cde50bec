// Lists the changes that would break a client of an older spec: node clients/breaking.mjs OLD.json NEW.json
// Both are OpenAPI 3.0. The exit status is 1 if there is such a change.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const { apiCompare } = createRequire(import.meta.url)("api-smart-diff");
const [released, current] = process.argv.slice(2).map((file) => JSON.parse(readFileSync(file, "utf8")));

const SUMMED_IN_PLANTS = ["repair_fraction", "pm_fraction"];

/** api-smart-diff's verdict, but for the changes that it misjudges for a generated client. */
function breaks({ type, action, path, before, after }) {
  const [parent, last] = path.slice(-2);
  // A request with a removed field is refused, and a program that reads one no longer compiles.
  if (action === "remove" && ["properties", "schemas", "parameters"].includes(parent)) return true;
  if (parent === "properties") return false;
  // These name the client's methods and classes, or decide what an unchanged request means.
  if (last === "operationId" || last === "default" || parent === "tags") return action !== "add";
  if (last === "type" && action === "replace") return true;
  if (last === "nullable") return Boolean(path.includes("responses") ? after : before);
  // A result may gain a field that is always there. It holds a new kind only if the request did.
  if (action === "add" && path.includes("responses") && ["required", "oneOf"].includes(parent)) return false;
  // A plant's fractions are sums over its parts, and may pass 1. Those of every released system still cannot.
  if (action === "remove" && last === "maximum" && SUMMED_IN_PLANTS.includes(parent)) return false;
  return type === "breaking";
}

const { diffs } = apiCompare(released, current);
// A schema is judged where it is used, since only there is it known whether it is sent or received.
const found = diffs.filter((diff) => (diff.path[0] === "paths" || diff.path.length === 3) && breaks(diff));
for (const { action, path } of found.slice(0, 50)) console.log(`${action}: ${path.join(" ")}`);
console.log(`Breaking changes: ${found.length}`);
process.exitCode = found.length ? 1 : 0;
