// One question: its editor, its answer, and the run that leads from one to the other.

import { ask, Problem } from "./api.js";
import { curlCommand } from "./curl.js";
import { button, fill, h, prose } from "./dom.js";
import { FileEditor } from "./file-editor.js";
import { clearErrors, focusField, showErrors } from "./form/errors.js";
import { JsonEditor } from "./json-editor.js";
import { Progress } from "./progress.js";
import { footer, problemNotice, warnings } from "./results/notices.js";
import { releasePlots } from "./results/plot.js";
import { viewOf } from "./views/index.js";

const signature = ({ json, query, file }) => JSON.stringify([json, query, file?.serial]);

export class Workspace {
  /** `carry(name, summary, request)` opens another question with a request made here. */
  constructor(question, carry) {
    Object.assign(this, { question, carry, running: null, answered: null });
    const Editor = question.takesFile ? FileEditor : JsonEditor;
    this.editor = new Editor(question, { onchange: () => this.edited(), onload: () => this.loaded() });
    this.progress = new Progress(() => this.cancel());
    this.status = h("span.status", { role: "status" });
    this.curl = h("pre.curl", { hidden: true, tabindex: 0, "aria-label": "The curl command" });
    this.problem = h("div", { role: "alert" });
    this.stale = h(
      "p.notice.stale",
      { hidden: true },
      "The form has changed since this answer. Calculate to update it.",
    );
    this.answer = h("div.answer");

    this.submit = h("button.primary", {}, "Calculate");
    const actions = h(
      "div.actions",
      {},
      this.submit,
      button("Copy as curl", () => this.copy()),
      this.status,
      this.curl,
    );
    const onsubmit = (event) => {
      event.preventDefault();
      this.run({ byUser: true });
    };
    const oninput = ({ target }) => target.closest(".field") && clearErrors(target.closest(".field"));
    this.form = h(
      "form.editor",
      { novalidate: true, "aria-label": "Request", onsubmit, oninput },
      this.editor.element,
      actions,
    );
    const intro = h("header.intro", {}, h("h1", {}, question.summary), h("p", {}, prose(question.description)));
    this.results = h(
      "section.results",
      { "aria-label": "Answer" },
      this.progress.element,
      this.problem,
      this.stale,
      this.answer,
    );
    this.element = h("div.workspace", {}, intro, this.form, this.results);
  }

  /** Called each time the question comes into view. */
  open() {
    this.editor.draw();
    clearErrors(this.form);
    if (this.refused?.signature === signature(this.editor.call())) showErrors(this.form, this.refused.errors);
    else if (!this.answered && !this.running) this.loaded();
  }

  edited() {
    const isStale = this.answered !== null && this.answered !== signature(this.editor.call());
    this.stale.hidden = !isStale;
    this.answer.classList.toggle("is-stale", isStale);
    this.curl.hidden = true;
    fill(this.status);
  }

  /** A whole new request is in the editor, so the old answer belongs to something else. */
  loaded() {
    this.clear();
    if (this.editor.isReady) this.run();
    else fill(this.answer, h("p.empty", {}, "The answer will appear here."));
  }

  clear() {
    this.stop();
    this.answered = this.refused = null;
    clearErrors(this.form);
    releasePlots(this.answer);
    fill(this.answer);
    fill(this.problem);
    this.edited();
  }

  stop() {
    this.running?.abort();
    this.running = null;
    this.progress.stop();
    this.results.setAttribute("aria-busy", "false");
  }

  cancel() {
    this.stop();
    fill(this.status, "Stopped.");
    this.submit.focus();
  }

  async run({ byUser = false } = {}) {
    this.stop();
    clearErrors(this.form);
    fill(this.problem);
    this.refused = null;
    const call = this.editor.call();
    const { signal } = (this.running = new AbortController());
    this.results.setAttribute("aria-busy", "true");
    this.progress.start(call.file ? "Reading the file and fitting…" : "Calculating…");
    fill(this.status);
    try {
      if (this.editor.obstacle()) throw new Problem({ title: "Nothing was sent", detail: this.editor.obstacle() });
      const result = await ask(call, signal);
      signal.throwIfAborted();
      await this.show(call, result, signal, byUser);
    } catch (error) {
      if (!signal.aborted) this.refuse(call, error);
    }
    if (!signal.aborted) this.stop();
  }

  /** Shows an answer at once, and then waits for the parts that need further requests. */
  async show(call, result, signal, byUser) {
    const pending = [];
    const later = (stage, work) => {
      const holder = h("div.later");
      this.progress.say(stage);
      const failed = (error) =>
        h("p.notice", {}, "This part is missing. ", signal.aborted ? "It was stopped." : prose(error.message));
      const nodes = work((path, json) => ask({ path, json }, signal)).catch(failed);
      pending.push(nodes.then((children) => fill(holder, children)));
      return holder;
    };
    const context = { question: this.question, call, request: call.json, carry: this.carry, later };
    const nodes = viewOf(this.question.name)(result, context);
    releasePlots(this.answer);
    fill(this.answer, warnings(result.diagnostics?.warnings), nodes, footer(this.question, result));
    this.answered = signature(call);
    this.edited();
    fill(this.status, "Answered.");
    if (byUser && this.results.getBoundingClientRect().top > this.form.getBoundingClientRect().top + 1) {
      this.results.scrollIntoView(); // On a narrow screen the answer is below the form.
    } else if (byUser) this.results.scrollTop = 0;
    await Promise.all(pending);
  }

  refuse(call, error) {
    if (!(error instanceof Problem)) console.error(error);
    // The empty pointer means the whole body, which has a field of its own when it is a file.
    const errors = (error.errors ?? []).map((item) =>
      call.file && !item.pointer ? { ...item, pointer: "/content" } : item,
    );
    fill(
      this.problem,
      problemNotice(error, (pointer) => focusField(this.form, pointer)),
    );
    fill(this.status, "Not answered.");
    this.results.scrollTop = 0;
    this.refused = { signature: signature(call), errors };
    // After further edits a pointer may name another field than the one that was sent.
    if (this.refused.signature !== signature(this.editor.call())) return;
    showErrors(this.form, errors);
    if (errors.some(({ pointer }) => pointer)) focusField(this.form, errors.find(({ pointer }) => pointer).pointer);
    else this.problem.scrollIntoView({ block: "nearest" });
  }

  async copy() {
    if (this.editor.obstacle()) return fill(this.status, this.editor.obstacle());
    fill(this.curl, curlCommand(this.editor.call())).hidden = false;
    try {
      await navigator.clipboard.writeText(this.curl.textContent);
      fill(this.status, "Copied.");
    } catch {
      // Browsers give no clipboard to a page that came over plain HTTP from another machine.
      getSelection().selectAllChildren(this.curl);
      fill(this.status, document.execCommand("copy") ? "Copied." : "Copy the selected text.");
    }
  }
}
