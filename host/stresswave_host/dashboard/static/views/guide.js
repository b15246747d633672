// The first run, or a new wearer: name, fit, baseline, live.

import { Unreachable, address, get, poll, post } from "../api.js";
import { fill, h, refresh } from "../dom.js";
import { probability } from "../format.js";
import { remember } from "../memory.js";
import { stayAwake } from "../parts/awake.js";
import { contacts, electrodes } from "../parts/head.js";
import { icon } from "../parts/icons.js";
import { countdown, fitVerdict, takesBaseline } from "../parts/readiness.js";
import { condition, outOfTouch, shownProbability, stateLabel, tags } from "../parts/states.js";
import { action, field, heading, notice } from "../parts/widgets.js";

const STEPS = { name: "Name", fit: "Fit", baseline: "Baseline", live: "Live" };
// The device reports within a window or two that it has begun a baseline.
const BEGIN_MS = 6000;

function progress(current) {
  const at = Object.keys(STEPS).indexOf(current);
  const step = (title, index) =>
    h(index < at ? "li.done" : "li", { "aria-current": index === at && "step" }, h("span", index < at && icon("good"), title));
  return h("ol.steps.named", { "aria-label": "Steps" }, Object.values(STEPS).map(step));
}

// Each step gives its content, and a function that keeps it in step with the device.

async function nameStep({ device, go, act }) {
  const { wearers } = await get("sittings");
  const name = h("input", { required: true, maxlength: 80, list: "wearers", value: device.wearer ?? "", autocomplete: "off" });
  const save = async () => {
    const { baseline, on_device } = await post(`devices/${device.id}/wearer`, { wearer: name.value });
    go("fit", { baseline: on_device ? baseline : "unchanged" });
  };
  const content = [
    h("h2", "Who is wearing it?"),
    h("p.instruction", "Each wearer has a baseline, a model and a history of their own."),
    h("form.stack", { onsubmit: act(save) }, field("Your name", name), h("button.primary.large", "Continue")),
    h("datalist", { id: "wearers" }, wearers.map((value) => h("option", { value }))),
  ];
  return [content, () => {}];
}

function fitStep({ query, go }) {
  const [head, verdict] = [h("div"), h("div")];
  const onward = () => go("baseline", { baseline: query.get("baseline") });
  const next = h("button.large", { onclick: onward });
  const content = [
    h("h2", "Fit the headset"),
    h("p.instruction", "Part the hair under each electrode, clip on the reference, and sit still."),
    head,
    verdict,
    next,
  ];
  const update = (device) => {
    refresh(head, contacts(device), electrodes);
    refresh(verdict, [device.fits, device.presence, device.link, device.health?.link_detail], () => fitVerdict(device));
    refresh(next, device.fits, (fits) => (fits ? "Continue" : "Continue with this fit"));
    next.classList.toggle("primary", device.fits);
  };
  return [content, update];
}

function baselineStep({ device, query, go, act, signal }) {
  if (!device.model && device.model_detail) return go("live");
  const body = h("div.stack.centred");
  let [askedAt, whole, begun] = [query.has("taking") ? performance.now() : null, 0, false];
  const start = async () => {
    await post(`devices/${device.id}/baseline`);
    go("baseline", { taking: "" });
  };
  const keep = h("button", { onclick: () => go("live") }, query.get("baseline") === "saved" ? "Keep my saved baseline" : "Go on without a new one");
  if (askedAt === null) {
    fill(body, device.health?.remote_control && h("button.primary.large", { onclick: act(start) }, "Take the baseline"), query.get("baseline") !== "new" && keep);
  } else stayAwake(signal);
  const content = [
    h("h2", askedAt === null ? "Your baseline" : "Rest"),
    h("p.instruction", "Stress is measured against your own rest. Sit still with your eyes open, and let your mind settle."),
    body,
  ];
  const update = (now) => {
    if (askedAt === null) return;
    whole = Math.max(whole, now.baseline_left_s ?? 0);
    begun ||= takesBaseline(now) || performance.now() - askedAt > BEGIN_MS;
    if (begun && now.p_stress !== null && !takesBaseline(now)) return go("live");
    refresh(body, [now.baseline_left_s, now.state, now.detail, now.presence], () =>
      now.presence === "live" ? countdown(now, whole) : fitVerdict(now),
    );
  };
  return [content, update];
}

function liveStep({ device: { id, model, model_detail, check } }) {
  const watch = h("a.button", { href: `#/device/${id}` }, "Go to the live view");
  if (!model && model_detail) {
    const text = "No shipped model fits these electrodes. A sitting of about eight minutes trains one from nothing, on you.";
    const record = h("a.button.primary.large", { href: address("#/record", { device: id }) }, "Record a sitting");
    return [[h("h2", "One more step"), h("p.instruction", text), record, watch], () => {}];
  }
  const now = h("div.now.centred");
  const content = [
    h("h2", "You are live"),
    now,
    check.status === "not_checked" && [
      h("p.instruction", "The general model fails on some people and headsets. Before you trust it, find out with a short check."),
      h("a.button.primary.large", { href: `#/check/${id}` }, "Does it work on me?"),
    ],
    watch,
  ];
  const update = (device) =>
    refresh(now, [condition(device), shownProbability(device)], ([name, p]) => [
      stateLabel(name),
      p !== null && h("span.muted", `${probability(p)} probability of stress`),
    ]);
  return [content, update];
}

const BUILDERS = { name: nameStep, fit: fitStep, baseline: baselineStep, live: liveStep };

export async function guideView(root, { id, query, signal }) {
  const step = Object.hasOwn(STEPS, query.get("step")) ? query.get("step") : "name";
  const outcome = h("div");
  const go = (next, more) => location.replace(address(`#/guide/${id}`, { step: next, ...more }));
  const skip = h("a", { href: `#/device/${id}`, onclick: () => remember(`guide skipped ${id}`, true) }, "Skip the guide");
  let [last, update] = [null, null];
  root.classList.add("narrow");

  async function draw(device) {
    last = device;
    if (!update) {
      const built = await BUILDERS[step]({ device, query, go, signal, act: (work) => action(outcome, work) });
      if (!built) return;
      update = built[1];
      const title = heading("Get started", tags(device));
      fill(root, title, progress(step), outcome, h("section.panel.guide", built[0]), step !== "live" && h("div.more", skip));
    }
    update(device);
  }

  poll(
    signal,
    1000,
    async () => draw(await get(`devices/${id}`)),
    (error) => {
      if (update) update(outOfTouch(last));
      else if (!(error instanceof Unreachable)) fill(root, heading("Get started"), notice("info", `${error.message} Waiting for it.`));
    },
  );
}
