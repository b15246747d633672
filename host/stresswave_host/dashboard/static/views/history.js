// A day of one wearer or one device, with its episodes, and the days and weeks around it.

import { address, get, post } from "../api.js";
import { fill, h } from "../dom.js";
import { count, duration, longDay, minuteOfDay, percent } from "../format.js";
import { episodeList } from "../parts/episodes.js";
import { icon } from "../parts/icons.js";
import { dayTable, month, weekTable } from "../parts/periods.js";
import { STATES, stateLabel } from "../parts/states.js";
import { Timeline } from "../parts/timeline.js";
import { action, confirmed, empty, heading, notice, options, panel } from "../parts/widgets.js";

const HOUR_MS = 3600000;
const QUARTER_MS = HOUR_MS / 4;
const TYPING_MS = 700;
const TICK_STEPS_MINUTES = [5, 15, 30, 60, 120, 180, 360];
const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;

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

function totals({ seconds, worn_s: worn }) {
  const row = (name) => [
    stateLabel(name),
    h("div.meter", h(`span.fill.is-${name}`, { style: { width: percent(seconds[name] / (worn || 1)) } })),
    h("span.value", duration(seconds[name])),
    h("span.value.muted", percent(seconds[name] / (worn || 1))),
  ];
  const idle = seconds.no_signal > 0 && ` That leaves out ${duration(seconds.no_signal)} with no signal.`;
  const names = Object.keys(STATES).filter((name) => name !== "no_signal");
  return [h("div.bars.totals", names.map(row)), h("p.hint", `Time worn: ${duration(worn)}.`, idle)];
}

function report({ states, sittings, device_recordings, left = [] }) {
  const more = sittings === undefined ? "" : `, ${count(sittings, "sitting")} and ${count(device_recordings, "recording")} on devices`;
  return [notice("good", `Deleted ${count(states, "state")}${more}.`), left.map((text) => notice("warn", text))];
}

function dataPanel(root, whose, day, { keep_days: keepDays, damaged_copies: copies }) {
  const outcome = h("div");
  const name = whose.wearer ?? whose.device;
  const what = whose.wearer
    ? "Their states, episodes, notes, checks, sittings and personal models on this computer, and their sittings' recordings on devices, are deleted for good."
    : "Every stored state, episode and note of this device is deleted for good, whoever wore it.";
  const erase = async () => {
    if (!(await confirmed(`Delete the data of ${name}?`, what, "Delete"))) return;
    const result = await post("history/delete", whose);
    history.replaceState(null, "", "#/history?deleted");
    fill(root, heading("History"), report(result), h("div", h("a.button", { href: "#/history" }, "Back to the history")));
  };
  const download = (text, query, name = "history") => h("a.button", { href: address(`/api/${name}.csv`, query), download: true }, text);
  return panel(
    "Data",
    h(
      "div.row",
      download("Export this day as CSV", { ...whose, day, zone }),
      download("Export all days", whose),
      download("Export episodes", whose, "episodes"),
      h("button.danger.push", { onclick: action(outcome, erase) }, `Delete this ${whose.wearer ? "wearer's data" : "device's history"}`),
    ),
    outcome,
    copies.map((path) => notice("info", `A damaged history is kept as \`${path}\`. Delete it when you no longer need it.`)),
    h("p.hint", `States and episodes are stored on this computer, and kept for ${count(keepDays, "day")}.`),
  );
}

function chosenOwner(query, { wearers, devices, worn_by }) {
  for (const kind of ["wearer", "device"]) if (query.get(kind)) return { [kind]: query.get(kind) };
  if (devices.length === 1 && Object.hasOwn(worn_by, devices[0])) return { wearer: worn_by[devices[0]] };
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
  const toDay = (day) => link(whose, day);
  fill(
    root,
    heading("History", pickers(index, whose, data.day)),
    data.minutes.length
      ? h("div.columns", panel(title, dayChart(data)), panel("Time in each state", totals(data)))
      : empty(longDay(data.day), "No states were stored on this day."),
    (data.minutes.length > 0 || data.episodes > 0) && panel("Episodes", episodeList(data.episode_list, !whose.wearer)),
    panel("Time worn, day by day", month(data.days, data.day, toDay)),
    h("div.columns.even", panel("Days compared", dayTable(data.days, data.day, toDay)), panel("Weeks compared", weekTable(data.weeks))),
    h("p.hint", "Stress is a share of the time that was read as calm, stress or uncertain. A new model or baseline can shift it."),
    dataPanel(root, whose, data.day, index),
  );
}
