// A day of one wearer or one device, and the month around it.

import { address, get, post } from "../api.js";
import { fill, h } from "../dom.js";
import { count, duration, longDay, minuteOfDay, percent, shortDay } from "../format.js";
import { icon } from "../parts/icons.js";
import { STATES, legend, stateLabel } from "../parts/states.js";
import { Timeline } from "../parts/timeline.js";
import { action, confirmed, empty, heading, notice, options, panel } from "../parts/widgets.js";

const HOUR_MS = 3600000;
const QUARTER_MS = HOUR_MS / 4;
const TYPING_MS = 700;
const TICK_STEPS_MINUTES = [5, 15, 30, 60, 120, 180, 360];
const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;

const sum = (seconds) => Object.values(seconds).reduce((total, each) => total + each, 0);
const link = (whose, day) => address("#/history", { ...whose, day });

function shifted(day, days) {
  return new Date(Date.parse(day) + days * 24 * HOUR_MS).toISOString().slice(0, 10);
}

function pickers({ wearers, devices }, whose, day) {
  const group = (label, kind, names) =>
    names.length > 0 &&
    h("optgroup", { label }, options(names.map((name) => [link({ [kind]: name }), name]), link(whose)));
  let typing;
  const onDay = ({ target }) => {
    clearTimeout(typing);
    const valid = () => target.isConnected && target.value && target.checkValidity();
    typing = setTimeout(() => valid() && (location.hash = link(whose, target.value)), TYPING_MS);
  };
  return h(
    "div.row.push",
    h(
      "select",
      { "aria-label": "Whose history", onchange: ({ target }) => (location.hash = target.value) },
      group("Wearers", "wearer", wearers),
      group("Devices", "device", devices),
    ),
    h(
      "div.row.tight",
      h("a.button", { href: link(whose, shifted(day, -1)), "aria-label": "The day before" }, icon("previous")),
      h("input", { type: "date", value: day, min: "2000-01-01", "aria-label": "Day", onchange: onDay }),
      h("a.button", { href: link(whose, shifted(day, 1)), "aria-label": "The day after" }, icon("next")),
    ),
  );
}

/** Only the time that has states, so that a short wear is not a sliver of the day. */
function dayChart({ minutes, start_ms: midnight, end_ms: end }) {
  const [first, last] = [minutes[0].time_ms, minutes.at(-1).time_ms];
  const unit = last - first < HOUR_MS ? QUARTER_MS : HOUR_MS;
  const rounded = (ms) => ms - ((ms - midnight) % unit);
  const [from, to] = [rounded(first), Math.min(end, rounded(last) + unit)];
  const step = 60000 * TICK_STEPS_MINUTES.find((each) => (to - from) / (60000 * each) <= 5);
  const ticks = [];
  for (let ms = from; ms <= to; ms += step) ticks.push([ms, minuteOfDay(ms)]);
  const timeline = new Timeline({ stepMs: 60000, clock: minuteOfDay });
  timeline.show(minutes, from, to, ticks);
  return [timeline.element, h("p.hint", "The probability of stress and the commonest state, minute by minute.")];
}

function totals(seconds) {
  const all = sum(seconds);
  const row = (name) => [
    stateLabel(name),
    h("div.meter", h(`span.fill.is-${name}`, { style: { width: `${(100 * seconds[name]) / all}%` } })),
    h("span.value", duration(seconds[name])),
    h("span.value.muted", percent(seconds[name] / all)),
  ];
  return [h("div.bars.totals", Object.keys(STATES).map(row)), h("p.hint", `${duration(all)} in all.`)];
}

function month(days, whose, chosen) {
  const most = Math.max(1, ...days.map(({ seconds }) => sum(seconds)));
  const column = ({ day, seconds }) => {
    const present = Object.keys(STATES).filter((name) => seconds[name]);
    const said = present.map((name) => `${STATES[name]} ${duration(seconds[name])}`).join(", ");
    const label = `${shortDay(day)}: ${said || "nothing"}`;
    return h(
      "a",
      { href: link(whose, day), title: label, "aria-label": label, "aria-current": day === chosen && "date" },
      present.map((name) => h(`span.fill.is-${name}`, { style: { height: `${(100 * seconds[name]) / most}%` } })),
    );
  };
  const key = h("div.row.spread", legend(), most > 1 && h("span.hint", `The tallest bar is ${duration(most)}.`));
  const marks = [0, 10, 20, 30].map((index) => h("span", shortDay(days[index].day)));
  return [h("div", h("div.month", days.map(column)), h("div.row.spread.hint", marks)), key];
}

function report({ states, sittings, device_recordings, left = [] }) {
  const more = sittings === undefined ? "" : `, ${count(sittings, "sitting")} and ${count(device_recordings, "recording")} on devices`;
  return [notice("good", `Deleted ${count(states, "state")}${more}.`), left.map((text) => notice("warn", text))];
}

function dataPanel(root, whose, day, keepDays) {
  const outcome = h("div");
  const name = whose.wearer ?? whose.device;
  const what = whose.wearer
    ? "Their states, sittings, ratings and personal models on this computer, and their sittings' recordings on devices, are deleted for good."
    : "Every stored state of this device is deleted for good, whoever wore it.";
  const erase = async () => {
    if (!(await confirmed(`Delete the data of ${name}?`, what, "Delete"))) return;
    const result = await post("history/delete", whose);
    history.replaceState(null, "", "#/history?deleted");
    fill(root, heading("History"), report(result), h("div", h("a.button", { href: "#/history" }, "Back to the history")));
  };
  const download = (text, query) => h("a.button", { href: address("/api/history.csv", query), download: true }, text);
  return panel(
    "Data",
    h(
      "div.row",
      download("Export this day as CSV", { ...whose, day, zone }),
      download("Export all days", whose),
      h("button.danger.push", { onclick: action(outcome, erase) }, `Delete this ${whose.wearer ? "wearer's data" : "device's history"}`),
    ),
    outcome,
    h("p.hint", `States are stored on this computer while the dashboard runs, and kept for ${count(keepDays, "day")}.`),
  );
}

function chosenOwner(query, { wearers, devices }) {
  for (const kind of ["wearer", "device"]) if (query.get(kind)) return { [kind]: query.get(kind) };
  if (devices.length) return { device: devices[0] };
  return wearers.length ? { wearer: wearers[0] } : null;
}

export async function historyView(root, { query }) {
  const index = await get("history");
  const whose = chosenOwner(query, index);
  if (!whose) {
    fill(root, heading("History"), empty("Nothing is stored yet", "States are stored here as devices send them."));
    return;
  }
  if (whose.device && !index.devices.includes(whose.device)) index.devices.push(whose.device);
  const data = await get("history/day", { ...whose, day: query.get("day"), zone });
  const simulated = data.minutes.some((minute) => minute.simulated);
  const title = [longDay(data.day), simulated && [" ", h("span.tag", "Simulated")]];
  fill(
    root,
    heading("History", pickers(index, whose, data.day)),
    data.minutes.length
      ? h("div.columns", panel(title, dayChart(data)), panel("Time in each state", totals(data.seconds)))
      : empty(longDay(data.day), "No states were stored on this day."),
    panel("Time worn, day by day", month(data.days, whose, data.day)),
    dataPanel(root, whose, data.day, index.keep_days),
  );
}
