// The probability of stress over time, with the state as a patterned band below it.

import { fill, h, svg } from "../dom.js";
import { probability } from "../format.js";
import { STATES, legend, shownProbability } from "./states.js";

/** Unbroken runs of `points`. A run ends where `together(previous, next)` is false. */
function runs(points, together) {
  const found = [];
  points.forEach((point, index) => {
    if (index && together(points[index - 1], point)) found.at(-1).push(point);
    else found.push([point]);
  });
  return found;
}

/** `lines` are lists of [x, p], with x from 0 to 100. The drawing stretches to any size. */
function curves(lines) {
  const draw = (line) => {
    const path = `M${line.map(([x, p]) => `${x.toFixed(2)} ${(100 - 100 * p).toFixed(1)}`).join("L")}`;
    return [svg("path.area", { d: `${path}V100H${line[0][0]}z` }), svg("path.curve", { d: `${path}h0` })];
  };
  return svg("svg.curves", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" }, lines.map(draw));
}

export function sparkline(values) {
  const points = values.map((p, index) => [(100 * index) / Math.max(1, values.length - 1), p]);
  const lines = runs(points, (a, b) => a[1] !== null && b[1] !== null).filter((line) => line[0][1] !== null);
  return h("div.spark", curves(lines));
}

export class Timeline {
  /** Each point stands for `stepMs`. `clock` writes a point's time. */
  constructor({ stepMs, clock }) {
    Object.assign(this, { stepMs, clock, points: [], pointer: null });
    this.drawing = h("div.drawing");
    this.cursor = h("div.cursor", { hidden: true });
    this.axis = h("div.axis");
    this.legend = h("div");
    const follow = (event) => this.point(event.clientX);
    const handlers = { onpointermove: follow, onpointerdown: follow, onpointerleave: () => this.point(null) };
    this.plot = h("div.plot", { role: "img", ...handlers }, this.drawing, this.cursor);
    const scale = h("div.scale", ["100%", "50%", "0%"].map((text) => h("span", text)));
    this.element = h("div.timeline", scale, this.plot, this.axis, this.legend);
  }

  /** `ticks` are [time, text]. */
  show(points, startMs, endMs, ticks) {
    this.points = points
      .filter((point) => point.time_ms >= startMs && point.time_ms <= endMs)
      .map((point) => ({ ...point, p_stress: shownProbability(point) }));
    this.x = (ms) => Math.min(100, (100 * (ms - startMs)) / (endMs - startMs));
    this.middle = (point) => this.x(point.time_ms + this.stepMs / 2);
    const near = (a, b) => b.time_ms - a.time_ms <= 1.75 * this.stepMs;
    const lines = runs(this.points, (a, b) => near(a, b) && a.p_stress !== null && b.p_stress !== null)
      .filter((line) => line[0].p_stress !== null)
      .map((line) => line.map((point) => [this.middle(point), point.p_stress]));
    const stripe = (run) => {
      const [left, right] = [run[0].time_ms, run.at(-1).time_ms + this.stepMs].map(this.x);
      return h(`span.fill.is-${run[0].state}`, { style: { left: `${left}%`, width: `${right - left}%` } });
    };
    const band = h("div.band", runs(this.points, (a, b) => near(a, b) && a.state === b.state).map(stripe));
    fill(this.drawing, h("div.grid", curves(lines)), band);
    fill(this.axis, ticks.map(([ms, text]) => h("span", { style: { left: `${this.x(ms)}%` } }, text)));
    const seen = new Set(["calm", "stress", "uncertain", ...this.points.map((point) => point.state)]);
    fill(this.legend, legend(Object.keys(STATES).filter((name) => seen.has(name))));
    const latest = this.points.length ? `The latest is ${this.describe(this.points.at(-1))}.` : "It is empty.";
    this.plot.setAttribute("aria-label", `A chart of the probability of stress. ${latest}`);
    this.point(this.pointer);
  }

  describe({ time_ms, state, p_stress }) {
    return `${this.clock(time_ms)} · ${STATES[state]}${p_stress === null ? "" : ` · ${probability(p_stress)}`}`;
  }

  point(clientX) {
    this.pointer = clientX;
    this.cursor.hidden = clientX === null || !this.points.length;
    if (this.cursor.hidden) return;
    const box = this.plot.getBoundingClientRect();
    const distance = (point) => Math.abs(this.middle(point) - (100 * (clientX - box.left)) / box.width);
    const nearest = this.points.reduce((best, point) => (distance(point) < distance(best) ? point : best));
    const x = this.middle(nearest);
    this.cursor.style.left = `${x}%`;
    fill(this.cursor, h("span", { style: { transform: `translateX(${-x}%)` } }, this.describe(nearest)));
  }
}
