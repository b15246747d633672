// Band powers and traces, for devices whose owner shares them.

import { h, svg } from "../dom.js";
import { percent } from "../format.js";

const TRACE_RANGES_UV = [25, 50, 100, 200, 500];
const TRACE_S = 6;

export function bandPowers({ powers_uv2 }) {
  const mean = (row) => Math.max(0, row.reduce((sum, value) => sum + value, 0) / (row.length || 1));
  const powers = Object.entries(powers_uv2).map(([band, row]) => [band, mean(row)]);
  const total = powers.reduce((sum, [, power]) => sum + power, 0) || 1;
  const row = ([band, power]) => [
    h("span.name", band.replaceAll("_", " ")),
    h("div.meter", h("span", { style: { width: percent(power / total) } })),
    h("span.value", `${Number(power.toPrecision(3))} µV²`),
  ];
  return [h("div.bars.bands", powers.map(row)), h("p.hint", "The latest window, averaged over the electrodes.")];
}

export function traces({ channels, sfreq, samples_uv }) {
  // The scale follows the bulk of the signal, so a blink is clipped and does not flatten the rest.
  const sizes = Float32Array.from(samples_uv.flat(), Math.abs).sort();
  const usual = sizes[Math.floor(0.98 * sizes.length)];
  const range = TRACE_RANGES_UV.find((each) => each >= 1.25 * usual) ?? TRACE_RANGES_UV.at(-1);
  const width = Math.max(TRACE_S * sfreq, 1);
  const row = (name, index) => {
    const start = width - samples_uv[index].length;
    const points = samples_uv[index].map((value, at) => `${start + at},${-value}`).join(" ");
    const frame = { viewBox: `0 ${-range} ${width} ${2 * range}`, preserveAspectRatio: "none" };
    return [h("span.name", name), svg("svg", frame, svg("polyline", { points }))];
  };
  return [
    h("div.traces", { role: "img", "aria-label": "The EEG of each electrode" }, channels.map(row)),
    h("p.hint", `The last ${TRACE_S} s, filtered. Each row spans ±${range} µV.`),
  ];
}
