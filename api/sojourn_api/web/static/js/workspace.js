// One step or question: its editor, its answer, and the run that leads from one to the other.
//
// A step is {name, title, summary, description, editor(hooks), answer(input, context)}. Its editor has `element`,
// `draw()`, `isReady` and `input()`, a copy of all that the answer depends on.

import { ask, askOnce, Problem } from "./api.js";
import { curlCommand } from "./curl.js";
import { button, fill, h, prose } from "./dom.js";
import { clearErrors, fieldAt, focusField, showErrors } from "./form/errors.js";
import { Progress } from "./progress.js";
import { problemNotice } from "./results/notices.js";
import { plotsDrawn, releasePlots } from "./results/plot.js";

const HOMES = { system: "equipment", economics: "equipment", components: "spares" };

export class Workspace {
  /** `go(name)` shows another step, and gives its workspace. */
  constructor(step, go) {
    Object.assign(this, { step, go, running: null, answered: null, sent: [] });
    this.editor = step.editor({
      onchange: () => this.edited(),
      onload: () => this.loaded(),
      go,
      run: () => this.run({ byUser: true }),
    });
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
    const intro = h("header.intro", {}, h("h1", {}, step.summary), h("p", {}, prose(step.description)));
    this.results = h(
      "section.results",
      { "aria-label": "Answer" },
      this.progress.element,
      this.problem,
      this.stale,
      this.answer,
    );
    this.element = this.editor.element
      ? h("div.workspace", {}, intro, this.form, this.results)
      : h("div.sheet", {}, this.results);
  }

  get signature() {
    return JSON.stringify(this.editor.input());
  }

  /** Called each time the step comes into view. The study may have been changed elsewhere. */
  open() {
    this.editor.draw();
    if (this.refused?.signature === this.signature) showErrors(this.form, this.refused.errors);
    else if ((this.running ? this.asked : this.answered) !== this.signature) this.loaded();
    else this.edited();
  }

  edited() {
    const isStale = this.answered !== null && this.answered !== this.signature;
    this.stale.hidden = !isStale;
    this.answer.classList.toggle("is-stale", isStale);
    this.curl.hidden = true;
    fill(this.status);
  }

  /** Something else is in the editor, so the old answer does not belong to it. */
  loaded() {
    this.clear();
    if (this.editor.isReady) this.run({ reveal: this.step.revealsAtOnce });
    else fill(this.answer, this.step.waiting?.(this.go) ?? h("p.empty", {}, "Fill in the form and press Calculate."));
  }

  forget() {
    this.editor.forget?.();
    this.clear();
  }

  clear() {
    this.stop();
    this.answered = this.refused = null;
    this.sent = [];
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

  /** Prints once the whole answer is there with its plots, unless another step has come into view by then. */
  async print() {
    await this.finished;
    await plotsDrawn(this.answer);
    if (this.element.isConnected && this.answered) window.print();
  }

  run({ byUser = false, reveal = byUser } = {}) {
    this.stop();
    clearErrors(this.form);
    fill(this.problem);
    fill(this.status);
    Object.assign(this, { refused: null, sent: [], asked: this.signature, running: new AbortController() });
    const { signal } = this.running;
    const input = this.editor.input();
    this.results.setAttribute("aria-busy", "true");
    this.progress.start("Calculating…");
    if (reveal) this.reveal();
    this.finished = this.show(input, signal, reveal)
      .catch((error) => signal.aborted || this.refuse(error, input, byUser))
      .then(() => signal.aborted || this.stop());
  }

  /** On a narrow screen the answer is below the form. */
  reveal() {
    if (this.results.getBoundingClientRect().top > this.form.getBoundingClientRect().top + 200)
      this.results.scrollIntoView();
    this.results.scrollTop = 0;
  }

  /** Shows an answer as soon as it is there, and then waits for the parts that need further requests. */
  async show(input, signal, reveal) {
    const pending = [];
    const send = (call) => {
      if (!signal.aborted) this.sent.push(call);
      return (this.step.asksAfresh ? ask : askOnce)(call, signal);
    };
    const post = (path, json) => send({ path, json });
    const say = (...stage) => signal.aborted || this.progress.say(...stage);
    const later = (stage, work, meanwhile) => {
      const holder = h("div.later", {}, meanwhile);
      if (stage) say(stage);
      const failed = (error) =>
        h("p.notice", {}, "This part is missing. ", signal.aborted ? "It was stopped." : prose(error.message));
      const arrived = (children) => {
        releasePlots(holder);
        fill(holder, children);
      };
      pending.push(work(post).then(arrived, (error) => holder.prepend(failed(error))));
      return holder;
    };
    const update = () => {
      this.editor.draw();
      this.run();
    };
    const nodes = await this.step.answer(input, { send, ask: post, say, later, update, signal, go: this.go });
    signal.throwIfAborted();
    releasePlots(this.answer);
    fill(this.answer, nodes);
    this.answered = this.asked;
    this.edited();
    fill(this.status, "Answered.");
    if (reveal) this.reveal();
    await Promise.all(pending);
  }

  /** Leads to a field, which may be in the step where that part of the study is entered. */
  jump(pointer, errors) {
    const home = !fieldAt(this.form, pointer) && HOMES[pointer.split("/")[1]];
    const { form } = home ? this.go(home) : this;
    if (home && !form.querySelector(".error")) showErrors(form, errors);
    focusField(form, pointer);
  }

  refuse(error, input, byUser) {
    if (!(error instanceof Problem)) console.error(error);
    const errors = error.errors ?? [];
    fill(
      this.problem,
      problemNotice(error, (pointer) => this.jump(pointer, errors), input.request ?? input),
    );
    fill(this.status, "Not answered.");
    this.results.scrollTop = 0;
    this.refused = { signature: this.asked, errors };
    // After further edits a pointer may name another field than the one that was sent.
    if (this.asked !== this.signature) return;
    showErrors(this.form, errors);
    const first = errors.find(({ pointer }) => fieldAt(this.form, pointer));
    if (first && byUser) focusField(this.form, first.pointer);
    else this.problem.scrollIntoView({ block: "nearest" });
  }

  async copy() {
    const calls = this.editor.call ? [this.editor.call()] : this.answered === this.signature ? this.sent : [];
    if (this.editor.obstacle?.()) return fill(this.status, this.editor.obstacle());
    if (!calls.length) return fill(this.status, "Calculate first.");
    fill(this.curl, calls.map(curlCommand).join("\n\n")).hidden = false;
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
