// Shows that work is under way, and for how long. The bar fills only by what is counted: no fraction is made up.

import { button, fill, h } from "./dom.js";

export class Progress {
  constructor(oncancel) {
    this.stage = h("span");
    this.clock = h("span.clock");
    this.bar = h("progress", { "aria-label": "Working" });
    this.element = h(
      "div.progress",
      { hidden: true },
      this.bar,
      this.stage,
      this.clock,
      button("Stop waiting", oncancel),
    );
  }

  start(stage) {
    this.stop();
    const began = performance.now();
    this.timer = setInterval(() => fill(this.clock, `${Math.round((performance.now() - began) / 1000)} s`), 1000);
    fill(this.clock);
    this.say(stage);
    this.element.hidden = false;
  }

  say(stage, done, total) {
    fill(this.stage, stage);
    if (total) Object.assign(this.bar, { max: total, value: done });
    else this.bar.removeAttribute("value");
  }

  stop() {
    clearInterval(this.timer);
    this.element.hidden = true;
  }
}
