// Before a sitting: who, which task, the fit check and consent.

import { get, poll, post } from "../api.js";
import { fill, h, refresh } from "../dom.js";
import { sleepWarning } from "../parts/awake.js";
import { contacts, electrodes } from "../parts/head.js";
import { fitVerdict } from "../parts/readiness.js";
import { outOfTouch } from "../parts/states.js";
import { action, empty, field, heading, options, panel, prose } from "../parts/widgets.js";

const ABOUT = {
  mixed: "Both tasks in turn, which suits most people.",
  subtraction: "Count down in your head, in awkward steps, against the clock.",
  stroop: "Name the ink of colour words. It needs full colour vision.",
  pictures: "Calm and unpleasant pictures from your own set. Some may be upsetting.",
};
const NO_PICTURES = "For the picture protocol, start the dashboard with `--pictures DIR`.";

function taskChoice({ id, title, seconds }, index) {
  return h(
    "label.choice",
    h("input", { type: "radio", name: "task", value: id, checked: index === 0 }),
    h("span", h("b", title), h("span.muted", ABOUT[id])),
    h("span.muted.push.nowrap", `${Math.max(1, Math.round(seconds / 60))} min`),
  );
}

export async function recordView(root, { query, signal }) {
  const [choices, devices] = await Promise.all([get("sittings"), get("devices")]);
  if (!devices.length) {
    fill(root, heading("Record a sitting"), empty("No devices yet", "Start a device, then reload this page."));
    return;
  }
  const first = devices.find(({ id }) => id === query.get("device")) ?? devices.find((each) => each.presence === "live") ?? devices[0];
  const entries = devices.map(({ id, presence }) => [id, presence === "live" ? id : `${id} (${presence})`]);
  const device = h("select", { onchange: () => checkAgain() }, options(entries, first.id));
  const name = query.get("wearer") ?? first.wearer ?? "";
  const wearer = h("input", { required: true, maxlength: 80, list: "wearers", value: name, autocomplete: "off" });
  const [head, verdict, outcome] = [h("div"), h("div"), h("div")];
  const anyway = h("input", { type: "checkbox" });
  const override = h("label.check", { hidden: true }, anyway, "Go on with this fit");
  let latest = null;

  async function start() {
    if (!latest?.fits && !latest?.obstacle && !anyway.checked) {
      override.hidden = false;
      throw new Error("Not every electrode is good. Adjust the headset, or tick “Go on with this fit”.");
    }
    const task = form.elements.task.value;
    const { id } = await post("sittings", { device: device.value, wearer: wearer.value, task, consent: true });
    location.hash = `#/sitting/${id}`;
  }

  const form = h(
    "form.columns.setup",
    { onsubmit: action(outcome, start) },
    panel(
      "1. Who, and which task",
      h("div.row.halves", field("Wearer", wearer), field("Device", device)),
      h("datalist", { id: "wearers" }, choices.wearers.map((value) => h("option", { value }))),
      h("div.choices", { role: "radiogroup", "aria-label": "Task" }, choices.tasks.map(taskChoice)),
      !choices.tasks.some(({ id }) => id === "pictures") && h("p.hint", prose(NO_PICTURES)),
    ),
    panel("2. Fit check", head, verdict),
    panel(
      "3. Consent",
      h("label.check", h("input", { type: "checkbox", name: "consent", required: true }), choices.consent),
      sleepWarning(),
      outcome,
      override,
      h("div", h("button.primary", "Start recording")),
    ),
  );
  const lead = "A rest, then calm and stressful blocks in turn. From them, Stresswave learns what stress looks like in you.";
  fill(root, heading("Record a sitting"), h("p.lead", lead), form);

  function showFit(found) {
    latest = found;
    refresh(head, contacts(found), electrodes);
    refresh(verdict, [found.obstacle, found.fits, found.presence], () => fitVerdict(found, found.obstacle));
  }
  const checkAgain = poll(
    signal,
    1000,
    async () => showFit(await get(`devices/${device.value}`)),
    () => latest && showFit(outOfTouch(latest)),
  );
}
