// Paced breathing at six breaths a minute, beside the live reading.

import { get, poll } from "../api.js";
import { fill, h, refresh } from "../dom.js";
import { probability, stopwatch } from "../format.js";
import { stayAwake } from "../parts/awake.js";
import { condition, outOfTouch, shownProbability, stateLabel, tags } from "../parts/states.js";
import { sparkline } from "../parts/timeline.js";
import { heading } from "../parts/widgets.js";

const [IN_S, OUT_S] = [4, 6];
const LENGTHS_MINUTES = [1, 3, 5];
const SMALLEST = 0.55;
// The start and the end are each the mean of this many readings, which come once a second.
const ENDS = 15;

function breathAt(seconds) {
  const into = seconds % (IN_S + OUT_S);
  const share = into < IN_S ? into / IN_S : 1 - (into - IN_S) / OUT_S;
  return { words: into < IN_S ? "Breathe in" : "Breathe out", size: SMALLEST + ((1 - SMALLEST) * (1 - Math.cos(Math.PI * share))) / 2 };
}

function summary(readings) {
  const ends = [readings.slice(0, ENDS), readings.slice(-ENDS)].map((part) => part.filter((p) => p !== null));
  if (readings.length < 2 * ENDS || ends.some((part) => 2 * part.length < ENDS)) return "There were too few readings to compare the start with the end.";
  const [first, last] = ends.map((part) => probability(part.reduce((a, b) => a + b) / part.length));
  return `The probability of stress was ${first} at the start, and ${last} at the end.`;
}

export async function breatheView(root, { id, signal }) {
  let device = await get(`devices/${id}`);
  let [readings, exercise] = [[], null];
  const [disc, words] = [h("div.disc"), h("b", { "aria-live": "polite" }, "Ready")];
  const [controls, now, chart] = [h("div.stack.centred"), h("div.row.spread"), h("div")];
  root.classList.add("narrow");
  fill(
    root,
    heading("Paced breathing", tags(device)),
    h("section.panel.guide.breathing", h("div.pacer", disc, words), controls),
    h("section.panel.feedback", now, chart),
    h("p.hint", "This is an exercise, not a treatment, and no benefit to health is claimed. Slow breathing can itself change the signal. Stop if you feel dizzy."),
  );

  function offer(text) {
    const choice = (minutes) => h(minutes === 3 ? "button.primary" : "button", { onclick: () => begin(60 * minutes) }, `${minutes} min`);
    fill(controls, h("p", text), h("div.row", LENGTHS_MINUTES.map(choice)));
  }

  function begin(seconds) {
    const [started, left, running] = [performance.now(), h("span.muted"), new AbortController()];
    const end = () => {
      running.abort();
      exercise = null;
      disc.style.scale = "";
      words.textContent = "Done";
      offer(summary(readings));
    };
    const frame = () => {
      const elapsed = (performance.now() - started) / 1000;
      if (running.signal.aborted) return;
      if (elapsed >= seconds || signal.aborted) return end();
      const breath = breathAt(elapsed);
      disc.style.scale = breath.size;
      refresh(words, breath.words, (text) => text);
      refresh(left, stopwatch(Math.ceil(seconds - elapsed)), (text) => `${text} left`);
      requestAnimationFrame(frame);
    };
    [readings, exercise] = [[], running];
    stayAwake(running.signal);
    fill(controls, left, h("button", { onclick: end }, "Stop"));
    frame();
  }

  function show(found) {
    device = found;
    if (exercise) readings.push(shownProbability(found));
    disc.className = `disc is-${condition(found)}`;
    refresh(now, [condition(found), shownProbability(found)], ([name, p]) => [
      stateLabel(name),
      p !== null && h("span.muted", h("b", probability(p)), " probability of stress"),
    ]);
    refresh(chart, readings.length ? readings : found.spark, sparkline);
  }

  offer(`Follow the circle: in for ${IN_S} seconds, out for ${OUT_S}. For how long?`);
  poll(signal, 1000, async () => show(await get(`devices/${id}`)), () => show(outOfTouch(device)));
}
