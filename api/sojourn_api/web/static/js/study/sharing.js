// A study as a file and as a link, and a request's JSON as a study.

import { download } from "../dom.js";
import { isObject } from "../pointer.js";
import { questions } from "../spec.js";
import { blankStudy, FORMAT, fromBase64, stored, study, toBase64 } from "./study.js";

const LARGEST_LINK = 20_000_000; // Bytes, once unpacked.
export const SUBJECTS = ["system", "economics", "components"];

export const fileName = (ending) => `${study.name.replace(/[^\p{L}\p{N} _-]+/gu, " ").trim() || "study"}${ending}`;

export const saveJson = (name, value) =>
  download(name, new Blob([JSON.stringify(value, null, 1)], { type: "application/json" }));

export const saveStudy = () => saveJson(fileName(".sojourn.json"), stored());

/** The study rides in the fragment, which a browser sends to no server. The file of records stays behind. */
export async function linkTo(step) {
  const text = new Blob([JSON.stringify(stored({ withFile: false }))]);
  const packed = await new Response(text.stream().pipeThrough(new CompressionStream("deflate"))).arrayBuffer();
  const code = toBase64(new Uint8Array(packed)).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return `${location.href.split("#")[0]}#${step}?study=${code}`;
}

export async function unpack(code) {
  let size = 0;
  const limit = new TransformStream({
    transform: (chunk, out) => ((size += chunk.length) > LARGEST_LINK ? out.error() : out.enqueue(chunk)),
  });
  try {
    const packed = new Blob([fromBase64(code.replaceAll("-", "+").replaceAll("_", "/"))]).stream();
    return await new Response(packed.pipeThrough(new DecompressionStream("deflate")).pipeThrough(limit)).json();
  } catch {
    throw new Error("The link is damaged, or was cut short on its way. Ask for the study's file.");
  }
}

/** The JSON object in a file, or null if the file is something else, such as records. */
export function jsonIn(name, bytes) {
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  const decode = (part) => new TextDecoder(encoding).decode(part);
  if (!/\.json$/i.test(name) && !/^\s*\{\s*"/.test(decode(bytes.subarray(0, 200)))) return null;
  const document = JSON.parse(decode(bytes));
  if (!isObject(document)) throw new Error("It is neither a study nor a request.");
  return document;
}

export const isStudy = (document) => document?.format === FORMAT;

/** The question that takes all of a request's fields and needs no other. Its file's name settles a tie. */
export function questionOf(request, name) {
  const fitting = questions().filter(
    ({ takesFile, schema }) =>
      !takesFile &&
      Object.keys(request).every((key) => key in schema.properties) &&
      (schema.required ?? []).every((key) => key in request),
  );
  if (!fitting.length) throw new Error("It is neither a study nor a request that any question takes.");
  return (fitting.find((question) => name.startsWith(question.name.replace("/", "-"))) ?? fitting[0]).name;
}

/** A request does not say what unit its times are in, so its study has none until somebody does. */
export function studyOf(request, question, name) {
  const part = (isSubject) => Object.entries(request).filter(([key]) => SUBJECTS.includes(key) === isSubject);
  const questions = { [question]: Object.fromEntries(part(false)) };
  return { ...blankStudy(), ...Object.fromEntries(part(true)), name, time_unit: null, questions };
}
