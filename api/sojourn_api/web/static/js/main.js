// Starts the page: the tabs, the question in view, and files dropped anywhere.

import { fill, h } from "./dom.js";
import { watchKey } from "./key.js";
import { loadSpec, questions } from "./spec.js";
import { tabOf } from "./views/index.js";
import { Workspace } from "./workspace.js";

const [main, nav] = ["main", "questions"].map((id) => document.getElementById(id));
const workspaces = new Map();
let current;

function show() {
  const next = workspaces.get(location.hash.slice(1)) ?? workspaces.values().next().value;
  if (next === current) return;
  current = next;
  for (const link of nav.children) link.ariaCurrent = link.hash === `#${current.question.name}` ? "page" : null;
  document.title = `${tabOf(current.question.name).title} · Sojourn`;
  fill(main, current.element);
  current.open();
}

function go(name) {
  location.hash = name;
  show();
}

function carry(name, summary, request) {
  const workspace = workspaces.get(name);
  workspace.editor.adopt(summary, request);
  workspace.clear();
  go(name);
  workspace.editor.select.focus();
}

function watchDrops(workspace) {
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
    go(workspace.question.name);
    workspace.editor.take(event.dataTransfer.files[0]);
  });
}

try {
  await loadSpec();
  for (const question of questions().sort((a, b) => tabOf(a.name).rank - tabOf(b.name).rank)) {
    const workspace = new Workspace(question, carry);
    workspaces.set(question.name, workspace);
    nav.append(h("a", { href: `#${question.name}`, title: question.summary }, tabOf(question.name).title));
    if (question.takesFile) watchDrops(workspace);
  }
  watchKey(() => {
    for (const workspace of workspaces.values()) {
      if (workspace === current) workspace.editor.isReady && workspace.run();
      else if (!workspace.answered) workspace.clear();
    }
  });
  addEventListener("hashchange", show);
  show();
} catch (error) {
  fill(main, h("p.notice.problem", { role: "alert" }, `The page could not start. ${error.message}`));
}
