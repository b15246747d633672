// One device, live.

import { Unreachable, address, get, poll, post } from "../api.js";
import { fill, h, refresh } from "../dom.js";
import { duration, probability, secondOfDay } from "../format.js";
import { alertChoices } from "../parts/alerts.js";
import { contacts, electrodes } from "../parts/head.js";
import { bandPowers, traces } from "../parts/signals.js";
import { modelLabel, standing } from "../parts/standing.js";
import { condition, explanation, outOfTouch, shownProbability, stateLabel, tags } from "../parts/states.js";
import { Timeline } from "../parts/timeline.js";
import { action, confirmed, field, heading, notice, panel, prose } from "../parts/widgets.js";

const MINUTE_MS = 60000;
const SPANS_MINUTES = [2, 4, 6, 10];

function reading(device) {
  const p = shownProbability(device);
  // With no model, the notice above says what the state's detail would.
  const said = device.episode
    ? h("p.lasting", `Lasting stress for ${duration(device.episode.seconds)}`)
    : h("p.muted", device.state === "uncertain" && !device.model ? "" : explanation(device));
  return [
    h("div", stateLabel(condition(device)), said),
    p !== null && h("div.figure", h("b", probability(p)), h("span.muted", "probability of stress")),
  ];
}

function facts(device) {
  const { health, presence, link, battery_percent: battery, model } = device;
  if (!health) return h("p.muted", "It has sent no report on itself.");
  const all = health.samples + health.samples_lost;
  const rows = {
    Amplifier: health.source,
    Link: presence === "live" ? [link, link !== "up" && health.link_detail && `: ${health.link_detail}`] : "unknown",
    Battery: battery === null ? "not reported" : `${Math.round(battery)}%${battery < 15 ? ", low" : ""}`,
    "Samples lost": all ? `${Number(((100 * health.samples_lost) / all).toFixed(2))}%` : null,
    "States queued": health.queue_depth > 1 ? health.queue_depth : null,
    Model: model && modelLabel(device),
    Release: health.version,
  };
  return h("dl", Object.entries(rows).map(([name, value]) => value && [h("dt", name), h("dd", value)]));
}

function notShared(name) {
  return h("p.muted", prose(`Shown while the device is live, if its owner starts it with \`--share ${name}\`.`));
}

function controls(device) {
  const outcome = h("div");
  const command = async (name, body) => (await post(`devices/${device.id}/${name}`, body)).message;
  const name = h("input", { value: device.wearer ?? "", maxlength: 80, placeholder: "Nobody in particular" });
  const save = action(outcome, async () => {
    const { message, on_device } = await post(`devices/${device.id}/wearer`, { wearer: name.value });
    fill(outcome, notice(on_device ? "good" : "warn", message));
  });
  const rollBack = async () =>
    (await confirmed("Return to the previous model?", "The device swaps at once, and keeps its baseline.", "Roll back")) &&
    command("rollback");
  return [
    h("form.row.bottom", { onsubmit: save }, field("Worn by", name), h("button", "Save")),
    h(
      "div.row",
      h("button", { onclick: action(outcome, () => command("baseline")) }, "Retake the baseline"),
      h("button", { onclick: action(outcome, rollBack) }, "Roll the model back"),
      h("a.button", { href: `#/guide/${device.id}` }, "Open the guide"),
    ),
    outcome,
  ];
}

function drawTimeline(timeline, { timeline: points, now_ms: now }) {
  const filled = (now - (points[0]?.time_ms ?? now)) / MINUTE_MS;
  const span = SPANS_MINUTES.find((minutes) => minutes >= filled) ?? SPANS_MINUTES.at(-1);
  const ticks = [span, span / 2, 0].map((minutes) => [now - minutes * MINUTE_MS, minutes ? `−${minutes} min` : "now"]);
  timeline.show(points, now - span * MINUTE_MS, now, ticks);
}

export async function deviceView(root, { id, signal }) {
  const timeline = new Timeline({ stepMs: 2000, clock: secondOfDay });
  const [labels, now, head, report] = [h("span.row"), h("div.now", { "aria-live": "off" }), h("div"), h("div")];
  const [bands, signals] = [h("div.stack.tall"), h("div.stack")];
  const [troubles, warning, verdict] = [h("div.stack"), h("div"), h("div")];
  const breathe = h("a.button", { href: `#/breathe/${id}` }, "Breathe");
  let last = null;

  function lay(device) {
    const links = h(
      "span.row.push.shortcuts",
      breathe,
      h("a.button", { href: address("#/history", { device: id }) }, "History"),
      h("a.button", { href: address("#/record", { device: id }) }, "Record a sitting"),
    );
    fill(
      root,
      heading(id, labels, links),
      troubles,
      warning,
      h(
        "div.columns",
        panel(null, now, timeline.element, verdict),
        panel("Electrodes", head),
        panel("Signal", signals),
        panel("Band power", bands),
        h("div.stack", panel("Wearer and commands", controls(device)), panel("When lasting stress begins", alertChoices(id))),
        panel("Device", report),
      ),
    );
  }

  function draw(device) {
    if (!last) lay(device);
    last = device;
    const { wearer, simulated, recording } = device;
    refresh(labels, { wearer, simulated, recording }, () => [wearer && h("bdi.muted", wearer), tags(device)]);
    refresh(now, [condition(device), device.p_stress, explanation(device), device.episode], () => reading(device));
    refresh(troubles, device.health?.problems ?? [], (problems) => problems.map((text) => notice("warn", text)));
    // What casts doubt on the reading goes above it.
    const doubtful = device.check.verdict ? device.check.verdict !== "works" : device.check.status !== "personal";
    for (const [place, shown] of [[warning, doubtful], [verdict, !doubtful]]) {
      refresh(place, [device.model, device.model_detail, device.check], () => shown && standing(device));
    }
    breathe.classList.toggle("primary", Boolean(device.episode));
    refresh(head, contacts(device), electrodes);
    refresh(report, [device.health, device.presence, device.link, device.battery_percent, device.model, device.model_name], () => facts(device));
    refresh(bands, device.bands, (shared) => (shared ? bandPowers(shared) : notShared("bands")));
    refresh(signals, device.traces, (shared) => (shared ? traces(shared) : notShared("traces")));
    drawTimeline(timeline, device);
  }

  poll(
    signal,
    1000,
    async () => draw(await get(`devices/${id}`)),
    (error) => {
      if (last) draw(outOfTouch(last));
      else if (!(error instanceof Unreachable)) fill(root, heading(id), notice("info", `${error.message} Waiting for it.`));
    },
  );
}
