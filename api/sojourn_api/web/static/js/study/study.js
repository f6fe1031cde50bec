// The one study that every step reads and edits, and its file of records. docs/page.md gives its stored format.

import { isObject } from "../pointer.js";
import { recall, remember } from "../storage.js";
import { HOURS_IN, rescaled, TIME_UNITS, unitsOf } from "./units.js";

export const FORMAT = "sojourn-study";
export const VERSION = 1;
const LARGEST_FILE_KEPT = 1_500_000; // Session storage holds about five million characters.

const empty = () => ({
  name: "",
  time_unit: "hours",
  currency: "",
  hours_a_year: 8760,
  data: { options: {}, families: {}, dismissed: [], use: {} },
  fits: [],
  economics: {},
  decision: {},
  contract: {},
  spares: {},
  questions: {},
});

export const study = empty();
/** The file of records, {name, bytes, serial}. It is kept apart, since the study is copied often. */
export const records = { file: null };
export const units = () => unitsOf(study);

let files = 0;

export function toBase64(bytes) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += 8192) pieces.push(String.fromCharCode(...bytes.subarray(at, at + 8192)));
  return btoa(pieces.join(""));
}
export const fromBase64 = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

const storedFile = ({ name, bytes }) => ({ name, base64: toBase64(bytes) });

export const save = () => remember("study", stored({ withFile: false }));

export function setFile(name, bytes) {
  records.file = bytes ? { name, bytes, serial: ++files } : null;
  remember("records", bytes && bytes.length <= LARGEST_FILE_KEPT ? storedFile(records.file) : null);
}

/** New records. The choices made for one file say nothing about the next, and a wrong one can go unnoticed. */
export function takeRecords(name, bytes) {
  setFile(name, bytes);
  study.data = { ...empty().data, taken: new Date().toISOString() };
  save();
}

export function stored({ withFile = true } = {}) {
  const file = withFile && records.file ? storedFile(records.file) : undefined;
  return { format: FORMAT, version: VERSION, ...structuredClone(study), file };
}

const kindOf = (value) => (Array.isArray(value) ? "list" : value === null ? "null" : typeof value);

/** The fields of a template, taken from a document where it has them. */
function shaped(template, document) {
  const entries = Object.entries(template).map(([key, usual]) => {
    if (document[key] != null && kindOf(document[key]) !== kindOf(usual))
      throw new Error(`The study's “${key}” is damaged.`);
    return [key, document[key] ?? usual];
  });
  return Object.fromEntries(entries);
}

/** Makes a stored study the current one. It throws, and changes nothing, if that cannot be read. */
export function open(document) {
  if (!Number.isInteger(document.version) || document.version < 1) throw new Error("The study has no version.");
  if (document.version > VERSION)
    throw new Error(
      `This study has format ${document.version}, and this page reads up to ${VERSION}. Upgrade Sojourn.`,
    );
  const next = { ...shaped(empty(), document), time_unit: document.time_unit ?? null };
  next.data = { ...next.data, ...shaped(empty().data, next.data) };
  if (next.time_unit !== null && !TIME_UNITS.includes(next.time_unit)) throw new Error("The time unit is not known.");
  if (!(next.hours_a_year > 0 && next.hours_a_year <= 8784)) throw new Error("The hours a year are out of range.");
  if (!next.fits.every((fit) => isObject(fit?.distribution) && Array.isArray(fit.cautions)))
    throw new Error("The study's “fits” is damaged.");
  const subjects = shaped({ system: {}, components: [] }, document);
  for (const key of Object.keys(subjects)) if (document[key] != null) next[key] = subjects[key];
  const bytes = document.file && fromBase64(document.file.base64);

  for (const key of Object.keys(study)) delete study[key];
  Object.assign(study, structuredClone(next));
  setFile(String(document.file?.name), bytes);
  save();
}

export const blankStudy = () => ({ format: FORMAT, version: VERSION, ...empty() });

export function restore() {
  const kept = recall("study");
  if (kept?.version === VERSION) open({ ...kept, file: recall("records") });
}

/** Changes the time unit, and converts every time and rate of the study to it. */
export function convertTo(unit) {
  const { data, ...timed } = study; // The records keep their own unit.
  const factor = study.time_unit ? HOURS_IN[study.time_unit] / HOURS_IN[unit] : 1;
  const questions = Object.entries(study.questions).map(([name, own]) => [
    name,
    rescaled(own, factor, { ...study, ...own }),
  ]);
  Object.assign(study, rescaled({ ...timed, questions: {} }, factor));
  Object.assign(study, { time_unit: unit, questions: Object.fromEntries(questions) });
  save();
}

export const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** The fit that a distribution came from. Once it is edited, the records no longer speak for it. */
export const fitBehind = (distribution, fits = study.fits) => fits.find((fit) => same(fit.distribution, distribution));

/** What the fits depend on, to tell when the equipment holds those of an earlier reading. */
export const readingStamp = ({ use, dismissed, ...reading }) => JSON.stringify(reading);
