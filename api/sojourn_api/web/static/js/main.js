// Starts the page: the steps of the study, the other questions, and files dropped anywhere.

import { fill, h } from "./dom.js";
import { watchKey } from "./key.js";
import { loadSpec, questions } from "./spec.js";
import { batchStep } from "./steps/batch.js";
import { contractStep } from "./steps/contract.js";
import { dataStep } from "./steps/data.js";
import { decisionStep } from "./steps/decision.js";
import { equipmentStep } from "./steps/equipment.js";
import { questionStep } from "./steps/question.js";
import { reportStep } from "./steps/report.js";
import { sparesStep } from "./steps/spares.js";
import { say, startBar, takeFile, takeLink } from "./study/bar.js";
import { restore } from "./study/study.js";
import { tabOf } from "./views/index.js";
import { Workspace } from "./workspace.js";

const STEPS = [dataStep, equipmentStep, decisionStep, contractStep, sparesStep, reportStep];
const [main, nav, more] = ["main", "steps", "more"].map((id) => document.getElementById(id));
const workspaces = new Map();
let current;

/** Shows a step. `anew` says that the study was replaced, so that no answer holds. */
function go(name, { anew = false } = {}) {
  const next = workspaces.get(name) ?? workspaces.get("data");
  if (anew) for (const workspace of workspaces.values()) workspace.forget();
  const address = `${location.href.split("#")[0]}#${next.step.name}`;
  if (address !== location.href)
    history[
      location.hash === "" || location.hash.includes("?") || location.hash === `#${name}` ? "replaceState" : "pushState"
    ](null, "", address);
  more.open = false;
  if (next === current && !anew) return current;
  current = next;
  for (const link of document.querySelectorAll(".top nav a"))
    link.ariaCurrent = link.hash === `#${next.step.name}` ? "page" : null;
  fill(more.querySelector("summary"), STEPS.includes(next.step) ? "More questions" : `More: ${next.step.title}`);
  document.title = `${next.step.title} · Sojourn`;
  fill(main, next.element);
  scrollTo(0, 0);
  next.open();
  return next;
}

function follow() {
  const [name, code] = location.hash.slice(1).split("?study=");
  return code ? takeLink(code, name) : go(name);
}

const print = () => go("report").print();

function watchDrops() {
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dragging");
    takeFile(event.dataTransfer.files[0]);
  });
}

function add(step, list) {
  workspaces.set(step.name, new Workspace(step, go));
  // With a <base>, a bare fragment would lead to another address, and load the page again.
  const onclick = (event) => {
    event.preventDefault();
    say();
    go(step.name);
  };
  list.append(h("a", { href: `#${step.name}`, title: step.summary, onclick }, step.title));
}

function takeBatch(name, request) {
  workspaces.get("batch").editor.take(name, request);
  go("batch").loaded();
}

try {
  await loadSpec();
  restore();
  for (const step of STEPS) add(step, nav);
  const others = questions()
    .filter(({ takesFile }) => !takesFile)
    .sort((a, b) => tabOf(a.name).rank - tabOf(b.name).rank);
  for (const step of [...others.map(questionStep), batchStep]) add(step, more.querySelector("nav"));
  startBar({ go, print, takeBatch, refresh: () => current.open(), current: () => current?.step.name ?? "data" });
  watchDrops();
  watchKey(() => go(current.step.name, { anew: true }));
  addEventListener("hashchange", follow);
  addEventListener("click", ({ target }) => more.contains(target) || (more.open = false));
  addEventListener("keydown", (event) => {
    if (event.key !== "p" || !(event.ctrlKey || event.metaKey) || !STEPS.includes(current.step)) return;
    event.preventDefault();
    print();
  });
  await follow();
} catch (error) {
  fill(main, h("p.notice.problem", { role: "alert" }, `The page could not start. ${error.message}`));
}
