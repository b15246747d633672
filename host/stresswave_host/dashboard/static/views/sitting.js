// A sitting or a check in progress. The server knows where it stands, so a reload carries on from there.

import { Unreachable, address, get, poll, post } from "../api.js";
import { fill, h, refresh } from "../dom.js";
import { count, duration, stopwatch } from "../format.js";
import { icon } from "../parts/icons.js";
import { playBlock } from "../parts/stage.js";
import { action, field, heading, meter, notice, panel } from "../parts/widgets.js";

const SCALES = {
  stress: ["How stressed did you feel?", "Not at all", "Very"],
  valence: ["How pleasant were the pictures?", "Very unpleasant", "Very pleasant"],
  arousal: ["How stirred did you feel?", "Quite calm", "Very stirred"],
};
const ENDINGS = { complete: "The sitting is complete", stopped: "The sitting was stopped" };

function steps({ plan, position, phase }) {
  if (!plan || phase === "done" || phase === "saving") return null;
  const step = ({ label }, index) =>
    h(index < position ? "li.done" : "li", { "aria-current": index === position && "step", title: label }, index < position ? icon("good") : index + 1);
  return h("ol.steps", { "aria-label": "Blocks" }, plan.map(step));
}

function scale(name) {
  const [question, low, high] = SCALES[name];
  const mark = (value) => h("label", h("input", { type: "radio", name, value }), h("span", value));
  return h(
    "fieldset.rating",
    h("legend", question),
    h("div.marks", [1, 2, 3, 4, 5, 6, 7, 8, 9].map(mark)),
    h("div.row.spread.hint", h("span", low), h("span", high)),
  );
}

function ready(sitting, act, signal) {
  const { block, position, plan, feedback, cut_short } = sitting;
  return [
    feedback && notice("info", feedback),
    h("p.muted", `Block ${position + 1} of ${plan.length} · ${duration(block.duration_s)}`),
    h("h2", block.title),
    h("p.instruction", block.instruction),
    h("button.primary.large", { onclick: act(() => playBlock(sitting, signal)) }, cut_short ? "Start this block again" : "Start this block"),
  ];
}

function rating({ id, block, position, cut_short }, act) {
  const asked = block.question && !cut_short;
  const answer = h("input", { type: "number", step: 1, min: -999999, max: 999999, inputmode: "numeric" });
  const send = () => {
    const ratings = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, Number(value)]));
    return post(`sittings/${id}/rate`, { block: position, ratings, answer: answer.value === "" ? null : Number(answer.value) });
  };
  const form = h(
    "form.stack",
    { onsubmit: act(send) },
    asked && field(block.question, answer),
    block.scales.map(scale),
    h("button.primary.large", "Continue"),
  );
  return [h("h2", "How was that?"), form];
}

function running() {
  return [h("h2", "A block is under way"), h("p.instruction", "It is being shown in another window. If that one has gone, you can carry on here in a few seconds.")];
}

function saving({ task, fetched_share }) {
  return task === "check" ? h("h2", "Working out the score") : [h("h2", "Fetching the recording"), meter(fetched_share, "Fetched")];
}

function checked({ check, failure, notes, device }) {
  const next = `#/check/${device}`;
  if (check && !notes.length) return location.replace(next);
  return [
    h("h2", check ? "The check is complete" : "There is no score"),
    h("p.instruction", check?.sentence ?? failure),
    h("a.button.primary.large", { href: next }, check ? "See the result" : "Back to the check"),
  ];
}

function done(sitting) {
  if (sitting.task === "check") return checked(sitting);
  const { outcome, blocks, seconds, fetched, wearer, device } = sitting;
  const where = fetched ? "on this computer" : `on ${device}, until it can be fetched`;
  const kept = `${duration(seconds)} of labelled signal, from ${count(blocks, "block")}, is kept ${where}.`;
  return [
    h("h2", ENDINGS[outcome] ?? "The sitting was interrupted"),
    h("p.instruction", seconds ? kept : "No block was long enough to keep."),
    seconds
      ? h("a.button.primary.large", { href: address("#/model", { wearer }) }, "Go on to train a model")
      : h("a.button.primary.large", { href: address("#/record", { wearer, device }) }, "Start again"),
  ];
}

const PHASES = { ready, running, rating, saving, done };

function happenings(notes) {
  const line = ({ at_s, text }) => h("li", h("span.muted", stopwatch(Math.max(0, at_s))), h("span", text));
  return notes.length > 0 && panel("What happened", h("ol.notes", notes.map(line)));
}

export async function sittingView(root, { id, signal }) {
  const [title, progress, trouble, outcome, notes] = [h("div"), h("div"), h("div"), h("div"), h("div")];
  const body = h("section.panel.guide");
  const act = (work) => action(outcome, () => work().finally(reload));
  const stop = h("button", { hidden: true, onclick: act(() => post(`sittings/${id}/stop`)) });
  root.classList.add("narrow");
  fill(root, title, progress, trouble, outcome, body, notes, h("div.more", stop));

  function draw(sitting) {
    if (signal.aborted) return;
    const { wearer, device, simulated, phase, position, cut_short, fetched_share, fetched } = sitting;
    const isCheck = sitting.task === "check";
    refresh(stop, isCheck, () => (isCheck ? "Stop the check" : "Stop, and keep what is recorded"));
    refresh(title, [wearer, device], () =>
      heading(isCheck ? "Check" : "Sitting", h("span.muted", h("bdi", wearer), ` on ${device}`), simulated && h("span.tag", "Simulated")),
    );
    refresh(progress, [phase, position], () => steps(sitting));
    refresh(trouble, [sitting.trouble], ([text]) => text && notice("warn", text));
    refresh(body, [phase, position, cut_short, fetched_share, fetched], () => PHASES[phase](sitting, act, signal));
    refresh(notes, sitting.notes, happenings);
    stop.hidden = phase === "done" || phase === "saving";
  }

  const reload = poll(
    signal,
    1000,
    async () => draw(await get(`sittings/${id}`)),
    (error) => error instanceof Unreachable || refresh(body, error.message, (text) => notice("bad", text)),
  );
}
