// Draws with Plotly, which is fetched from the service once, alongside the first answer.

import { fill, h } from "../dom.js";

export const COLOURS = ["#1b64b0", "#d9730d", "#1f8a70", "#8a4fb5", "#c23b55", "#6b7785", "#a08a00", "#2aa3c7"];
export const [BLUE, ORANGE, GREEN, , RED, GREY] = COLOURS;
export const BAND = "rgba(27, 100, 176, 0.16)";

const CONFIG = {
  displaylogo: false,
  typesetMath: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  toImageButtonOptions: { filename: "sojourn", scale: 2 },
};

const library = new Promise((resolve) => {
  const onload = () => resolve(window.Plotly);
  document.head.append(h("script", { src: "static/plotly.min.js", onload, onerror: onload }));
});

/** Plotly reads some HTML, and %{…}, in its labels. This keeps a label as it was written. */
export const plain = (text) => String(text).replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);

/** A trace in the order of x, since results keep the order of the request. A null leaves a gap. */
export function line(name, x, y, { colour, dash, shape, width = 2.2, ...rest } = {}) {
  const order = x.map((_, index) => index).sort((a, b) => x[a] - x[b]);
  return {
    name: plain(name),
    x: order.map((index) => x[index]),
    y: order.map((index) => y[index]),
    mode: x.length < 13 && !dash && !shape ? "lines+markers" : "lines",
    line: { color: colour, dash, shape, width },
    marker: { color: colour },
    ...rest,
  };
}

export const points = (name, x, y, marker) => ({ name: plain(name), x, y, mode: "markers", marker, cliponaxis: false });

export const bars = (name, x, y, { colour = BLUE, ...rest } = {}) => ({
  type: "bar",
  name: plain(name),
  x,
  y,
  marker: { color: colour },
  ...rest,
});

/** The area between two curves. */
export const band = (name, x, lower, upper) => [
  line(`${name}, lower end`, x, lower, { width: 0, mode: "lines", showlegend: false }),
  line(name, x, upper, { width: 0, mode: "lines", fill: "tonexty", fillcolor: BAND }),
];

/** An axis with a named row for each value. Rows go by position, so that no name is taken for a number or a date. */
export function rowAxis(names) {
  const longest = innerWidth < 600 ? 16 : 34;
  const short = (name) => (name.length > longest ? `${name.slice(0, longest - 1)}…` : name);
  const ticks = { tickvals: names.map((_, index) => index), ticktext: names.map((name) => plain(short(name))) };
  return { title: "", ...ticks, range: [names.length - 0.5, -0.5], showgrid: false, ticklabelstandoff: 6 };
}

export const least = (values) => values.reduce((a, b) => (b === null ? a : Math.min(a, b)), Infinity);
export const most = (values) => values.reduce((a, b) => (b === null ? a : Math.max(a, b)), -Infinity);

/** A dashed level across the x values given. */
export const level = (name, x, y, colour = GREY) =>
  line(name, [least(x), most(x)], [y, y], { colour, dash: "dash", width: 1.4, hoverinfo: "skip" });

/** An axis of percentages, with enough decimals to tell these fractions from each other and from 100%. */
export function percentAxis(title, values) {
  const gap = (size) => (size > 0 && size < 1 ? size : 1);
  const decimals = (size) => Math.min(14, Math.ceil(-Math.log10(gap(size))) + 1);
  const nearest = least(
    values.filter((value) => value !== null && value > 0 && value < 1).map((value) => Math.min(value, 1 - value)),
  );
  const ticks = decimals(most(values) - least(values));
  return { title, tickformat: `.${ticks}~%`, hoverformat: `.${Math.max(ticks, decimals(nearest), 2)}~%` };
}

function axis({ title, ...rest }) {
  const look = { gridcolor: "#e9edf2", linecolor: "#c5cdd7", zeroline: false, automargin: true };
  const numbers = { exponentformat: "e", minexponent: 6, separatethousands: true, hoverformat: ",.6~g" };
  return { ...look, ...numbers, title: { text: plain(title), standoff: 10 }, ...rest };
}

/** A plot of traces on the axes x and y, each {title, …Plotly's axis options}. It is drawn once it has a width. */
export function plot(traces, { x, y, height = 320, ...rest }) {
  const data = traces.flat().filter(Boolean);
  const layout = {
    margin: { l: 56, r: 26, t: 28, b: 44 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3a4654" },
    colorway: COLOURS,
    showlegend: data.length > 1,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    xaxis: axis(x),
    yaxis: axis(y),
    ...rest,
  };
  const element = h("div.plot", {
    role: "figure",
    "aria-label": `Plot: ${[y.title, x.title].filter(Boolean).join(" against ")}`,
  });
  element.style.minHeight = `${height}px`;
  let drawnWidth = 0;
  element.observer = new ResizeObserver(async () => {
    const Plotly = await library;
    const width = element.clientWidth;
    if (!element.observer || width === 0 || width === drawnWidth) return;
    const isNew = drawnWidth === 0;
    drawnWidth = width;
    // On a narrow screen each legend entry takes a line of its own.
    const size = { width, height: height + (width < 480 && layout.showlegend ? 18 * data.length : 0) };
    if (!Plotly) fill(element, h("p.notice", {}, "The plotting library did not load. Reload the page."));
    else await (isNew ? Plotly.newPlot(element, data, { ...layout, ...size }, CONFIG) : Plotly.relayout(element, size));
    // With a view box, the style sheet for print can scale the whole plot to the paper.
    for (const layer of element.querySelectorAll(".main-svg"))
      layer.setAttribute("viewBox", `0 0 ${size.width} ${size.height}`);
    element.classList.add("drawn");
  });
  element.observer.observe(element);
  return element;
}

export async function plotsDrawn(within) {
  const isWaiting = (element) => element.observer && element.checkVisibility() && element.clientWidth > 0;
  while ([...within.querySelectorAll(".plot:not(.drawn)")].some(isWaiting))
    await new Promise((resolve) => setTimeout(resolve, 50));
}

export function releasePlots(within) {
  for (const element of within.querySelectorAll(".plot")) {
    element.observer?.disconnect();
    element.observer = null;
    window.Plotly?.purge(element);
  }
}
