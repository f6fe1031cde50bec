// The mean of a distribution and a small plot of it, beside its parameters. The service computes both.

import { askOnce } from "../api.js";
import { fill, h, svg } from "../dom.js";
import { number } from "../format.js";
import { numbersIn } from "../pointer.js";

const [BINS, WIDTH, HEIGHT] = [48, 120, 30];
const MEANS_SHOWN = 4;
const PAUSE_MS = 400;

/** {mean, times, survival}: a distribution's survival is the reliability of a lone unit with that life. */
export async function outline(distribution, signal) {
  const ask = (down, more) => {
    const system = { type: "alternating", up: distribution, down: { type: "exponential", mean: down } };
    return askOnce({ path: "/mtsf", json: { system, ...more } }, signal);
  };
  const isFixed = distribution.type === "deterministic" && distribution.value > 0;
  const mean = isFixed ? Number(distribution.value) : (await ask(1)).mtsf;
  const times = Array.from({ length: BINS + 1 }, (_, index) => (MEANS_SHOWN * mean * index) / BINS);
  if (isFixed) return { mean, times, survival: times.map((time) => Number(time < mean)) };
  return { mean, times, survival: (await ask(mean, { times, tolerance: 1e-4 })).curve.reliability };
}

function picture({ mean, times, survival }, units) {
  const shares = survival.slice(1).map((value, index) => Math.max(survival[index] - value, 0));
  const [top, step] = [Math.max(...shares) || 1, WIDTH / BINS];
  const corners = shares.map((share, index) => `${(index + 0.5) * step},${HEIGHT - ((HEIGHT - 2) * share) / top}`);
  const at = WIDTH / MEANS_SHOWN;
  const title = `How likely each duration is, from 0 to ${number(times.at(-1), 3)}. The line marks the mean.`;
  return [
    svg(
      "svg",
      { width: WIDTH, height: HEIGHT, role: "img" },
      svg("title", {}, title),
      svg("polygon", { points: `0,${HEIGHT} ${corners.join(" ")} ${WIDTH},${HEIGHT}` }),
      svg("line", { x1: at, x2: at, y1: 0, y2: HEIGHT }),
    ),
    h("span", {}, `Mean ${units.known ? units.duration(mean, 4) : number(mean, 4)}`),
  ];
}

/** An element that draws itself once it is in view, and again after its `update()`. */
export function sketch(slot) {
  const element = h("div.sketch");
  let [timer, turn] = [null, 0];
  const draw = async () => {
    const [own, distribution] = [++turn, structuredClone(slot.get())];
    if (!element.isConnected || !numbersIn(distribution).length) return;
    // What is wrong with a distribution is said when the form is sent, and not while it is being typed.
    const found = await outline(distribution).catch(() => null);
    if (own === turn) fill(element, found && picture(found, slot.units));
  };
  element.update = () => {
    turn++;
    clearTimeout(timer);
    fill(element);
    timer = setTimeout(draw, PAUSE_MS);
  };
  const watcher = new IntersectionObserver((entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    watcher.disconnect();
    element.update();
  });
  watcher.observe(element);
  return element;
}
