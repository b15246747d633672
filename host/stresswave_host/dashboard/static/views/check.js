// Does the running model work on this wearer? The way into a check, and the results of earlier ones.

import { address, get, poll, post } from "../api.js";
import { fill, h, refresh } from "../dom.js";
import { dayAndTime, duration, percent } from "../format.js";
import { sleepWarning } from "../parts/awake.js";
import { countdown, fitVerdict, takesBaseline } from "../parts/readiness.js";
import { TONES, modelLabel, modelTitle } from "../parts/standing.js";
import { outOfTouch } from "../parts/states.js";
import { sparkline } from "../parts/timeline.js";
import { action, empty, heading, notice, panel } from "../parts/widgets.js";

const TITLE = "Does it work on me?";

function blockChart({ blocks }) {
  const column = ({ label, title, p_window: values }) => {
    const right = values.filter((p) => p >= 0.5 === (label === "stress")).length;
    return h(
      `div.checked.${label === "stress" ? "task" : "rest"}`,
      { style: { flexGrow: Math.max(1, values.length) } },
      sparkline(values),
      h("b", title),
      h("span.hint", `${right} of ${values.length} right`),
    );
  };
  return [
    h("div.blocks", { role: "img", "aria-label": "The probability of stress in each block" }, blocks.map(column)),
    h("p.hint", "The probability of stress in each 2 s window. It should be below the line at rest, and above it in the task."),
  ];
}

function result(check, device) {
  const record = { href: address("#/record", { device: device.id, wearer: check.wearer }) };
  const works = check.verdict === "works";
  return panel(
    null,
    h("div.now", h("div", h("h2", "Latest check"), h("p.muted", dayAndTime(check.made))), h("div.figure", h("b", percent(check.score)), h("span.muted", "balanced accuracy"))),
    notice(TONES[check.verdict], check.sentence),
    check.model !== device.model && notice("info", "The device has changed its model since. Check again to score the one that it runs now."),
    blockChart(check),
    check.advice.length > 0 && h("ul.cautions", check.advice.map((text) => h("li", text))),
    h("p.hint", "Model: ", modelLabel(check)),
    h(
      "div.row",
      h(works ? "a.button.primary" : "a.button", { href: `#/device/${device.id}` }, "Go to the live view"),
      h(works ? "a.button" : "a.button.primary", record, "Record a sitting"),
    ),
  );
}

function earlier(checks) {
  const line = (check) =>
    h("li", h("b", `${percent(check.score)} · ${dayAndTime(check.made)}`), h("span.muted", `${modelTitle(check.model_name, check.model_date) || check.model}, on ${check.device}`));
  return checks.length > 0 && panel("Earlier checks", h("ul.sittings", checks.map(line)));
}

export async function checkView(root, { id, signal }) {
  let device = await get(`devices/${id}`);
  const { wearer } = device;
  root.classList.add("narrow");
  if (!wearer) {
    const name = h("a.button.primary", { href: `#/guide/${id}` }, "Say who is wearing it");
    fill(root, heading(TITLE), empty("Nobody is named yet", "A check belongs to one wearer and their baseline.", name));
    return;
  }
  const { plan, checks, problems } = await get("checks", { wearer });
  const [verdict, outcome] = [h("div.stack"), h("div")];
  const start = async () => {
    location.hash = `#/sitting/${(await post("checks", { device: id, wearer })).id}`;
  };
  const button = h(checks.length ? "button.large" : "button.primary.large", { onclick: action(outcome, start) }, "Start the check");
  const minutes = Math.max(1, Math.ceil(plan.reduce((sum, { seconds }) => sum + seconds, 0) / 60));
  const part = ({ title, seconds }) => h("li", h("b", title), h("span.muted", duration(seconds)));
  fill(
    root,
    heading(TITLE, h("bdi.muted", wearer)),
    problems.map((text) => notice("warn", text)),
    checks.length > 0 && result(checks[0], device),
    panel(
      checks.length ? "Check again" : `A check takes about ${minutes} min`,
      h("p", "You rest, do mental arithmetic, and rest again. The model should tell the task from the rests. No EEG is recorded."),
      h("ol.parts", plan.map(part)),
      sleepWarning(),
      verdict,
      outcome,
      h("div.row", button),
    ),
    earlier(checks.slice(1)),
  );

  let whole = 0;
  function show(now) {
    device = now;
    const waiting = takesBaseline(now) && !now.check_obstacle;
    whole = Math.max(whole, now.baseline_left_s ?? 0);
    button.hidden = waiting || Boolean(now.check_obstacle);
    refresh(verdict, [now.check_obstacle, now.fits, now.presence, waiting && [now.baseline_left_s, now.detail]], () =>
      waiting ? [notice("info", "Rest until the baseline is taken."), countdown(now, whole)] : fitVerdict(now, now.check_obstacle),
    );
  }
  show(device);
  poll(signal, 1000, async () => show(await get(`devices/${id}`)), () => show(outOfTouch(device)));
}
