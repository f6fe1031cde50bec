// Calls the service. A call is {path, json}, {path, query, file: {name, bytes}} or {path, method}.

import { askForKey, keyHeader } from "./key.js";

/** A problem document, or a failure dressed as one. */
export class Problem extends Error {
  constructor({ title, detail, errors }) {
    super(detail);
    this.title = title;
    this.errors = errors ?? [];
  }
}

/** Addresses are relative to the page, so it also works under a proxy's path prefix. */
export function addressOf({ path, query = {} }) {
  const url = new URL(`.${path}`, document.baseURI);
  for (const [name, value] of Object.entries(query)) {
    for (const item of [value].flat()) if (item != null) url.searchParams.append(name, item);
  }
  return url.href;
}

export const contentType = (call) => (call.file ? "application/octet-stream" : "application/json");

async function problemOf(response) {
  const document = await response.json().catch(() => null);
  if (typeof document?.detail === "string") return new Problem(document);
  return new Problem({ title: "The request failed", detail: `The answer had HTTP status ${response.status}.` });
}

export async function send(call, { signal, accept = "application/json" } = {}) {
  const headers = { "Content-Type": contentType(call), Accept: accept, ...keyHeader() };
  const body = call.file ? call.file.bytes : JSON.stringify(call.json);
  let response;
  try {
    response = await fetch(addressOf(call), { method: call.method ?? "POST", headers, body, signal });
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new Problem({ title: "The service did not answer", detail: "Check that it is running, and try again." });
  }
  if (response.status === 401) {
    askForKey();
    const detail = "This service needs a valid API key. Enter one at the top of the page.";
    throw new Problem({ title: "A key is needed", detail });
  }
  if (!response.ok) throw await problemOf(response);
  return response;
}

export const ask = async (call, signal) => (await send(call, { signal })).json();

const ANSWERS_KEPT = 200;
const answers = new Map();

/** As `ask`, but an answer is kept, so that the report and a step that is opened again need not wait. */
export async function askOnce(call, signal) {
  const key = JSON.stringify([call.path, call.json, call.query, call.file?.serial]);
  const answer = answers.get(key) ?? (await ask(call, signal));
  answers.delete(key);
  answers.set(key, answer);
  if (answers.size > ANSWERS_KEPT) answers.delete(answers.keys().next().value);
  return structuredClone(answer);
}

/** Refuses to go on while something is missing. Each fault is [pointer, message], or false. */
export function insist(...faults) {
  const errors = faults.filter(Boolean).map(([pointer, message]) => ({ pointer, message }));
  if (errors.length) throw new Problem({ title: "This is needed first", detail: errors[0].message, errors });
}
