// Which model a device runs, and whether it is known to work on its wearer.

import { address } from "../api.js";
import { h } from "../dom.js";
import { briefDate, percent } from "../format.js";
import { icon } from "./icons.js";

export const TONES = { works: "good", weak: "warn", fails: "bad" };
const JUDGEMENTS = {
  works: "The model works on this wearer.",
  weak: "The model works only weakly on this wearer. Do not rely on its states.",
  fails: "The model does not work on this wearer. Its states say nothing about them.",
};

/** "Five, 20 Dec 2026". A model with no name has only its id. */
export function modelTitle(name, date) {
  return [name && name[0].toUpperCase() + name.slice(1), date && briefDate(date)].filter(Boolean).join(", ");
}

export function modelLabel({ model, model_name, model_date }) {
  return [modelTitle(model_name, model_date), " ", h("code", model)];
}

function words({ model, model_detail, check: { status, score, time, verdict } }) {
  if (!model) return ["warn", "No model yet", model_detail ?? "A sitting trains one for these electrodes."];
  const checked = score !== null && `${percent(score)}${time ? ` on ${briefDate(time)}` : ""}`;
  if (status === "personal") {
    const title = checked ? `Personal model, checked: ${checked}` : "Personal model";
    return [TONES[verdict] ?? "info", title, JUDGEMENTS[verdict] ?? "It was trained on this wearer's own sittings. A check on another day shows whether it holds."];
  }
  if (checked) return [TONES[verdict], `Checked: ${checked}`, JUDGEMENTS[verdict]];
  return ["info", "Not checked", "The general model fails on some people. A short check shows whether it works on you."];
}

function nextStep({ id, model, check: { status, score, verdict } }) {
  const record = h("a.button.primary", { href: address("#/record", { device: id }) }, "Train your own model");
  const check = (kind, text) => h(`a.button${kind}`, { href: `#/check/${id}` }, text);
  if (!model) return record;
  if (score === null) return check(status === "personal" ? "" : ".primary", "Does it work on me?");
  return [verdict !== "works" && record, check("", "See the check")];
}

export function standing(device) {
  if (!device.model && !device.model_detail) return null;
  const [tone, title, text] = words(device);
  return h(
    `section.notice.standing.${tone}`,
    icon({ good: "good", info: "info" }[tone] ?? "poor_signal"),
    h("p", h("b", title), h("span", text)),
    h("div.row", nextStep(device)),
  );
}
