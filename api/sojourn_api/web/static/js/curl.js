// A call as a curl command for a POSIX shell.

import { addressOf, contentType } from "./api.js";
import { needsKey } from "./key.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curlCommand(call) {
  const lines = [`curl ${quoted(addressOf(call))}`, `-H ${quoted(`Content-Type: ${contentType(call)}`)}`];
  if (needsKey()) lines.push('-H "X-API-Key: $SOJOURN_API_KEY"');
  // "./" keeps a file named "-" from meaning standard input.
  lines.push(`--data-binary ${quoted(call.file ? `@./${call.file.name}` : JSON.stringify(call.json))}`);
  return lines.join(" \\\n  ");
}
