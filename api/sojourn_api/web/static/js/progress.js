// Shows that work is under way, and for how long. The service reports no fraction done, so none is made up.

import { button, fill, h } from "./dom.js";

export class Progress {
  constructor(oncancel) {
    this.stage = h("span");
    this.clock = h("span.clock");
    const bar = h("progress", { "aria-label": "Working" });
    this.element = h("div.progress", { hidden: true }, bar, this.stage, this.clock, button("Stop waiting", oncancel));
  }

  start(stage) {
    this.stop();
    const began = performance.now();
    this.timer = setInterval(() => fill(this.clock, `${Math.round((performance.now() - began) / 1000)} s`), 1000);
    fill(this.clock);
    this.say(stage);
    this.element.hidden = false;
  }

  say(stage) {
    fill(this.stage, stage);
  }

  stop() {
    clearInterval(this.timer);
    this.element.hidden = true;
  }
}
