// The fit of the headset, and the baseline's countdown.

import { h } from "../dom.js";
import { stopwatch } from "../format.js";
import { meter, notice } from "./widgets.js";

export function fitVerdict({ fits, presence, link, health }, obstacle = null) {
  if (obstacle) return notice("bad", obstacle);
  if (fits) return notice("good", "The headset fits.");
  if (presence === "live" && link === "up") return notice("warn", "Sit still, and adjust any electrode that is marked.");
  return notice("warn", `Waiting for a signal. ${health?.link_detail ?? ""}`);
}

export function takesBaseline({ state, baseline_left_s }) {
  return state === "calibrating" || baseline_left_s !== null;
}

/** `whole` is the longest wait that was seen, in seconds. */
export function countdown({ baseline_left_s: left, state, detail }, whole) {
  return [
    left !== null && [h("div.countdown", stopwatch(left)), meter(1 - left / (whole || 1), "Baseline")],
    (left === null || state !== "calibrating") && detail && notice(state === "calibrating" ? "info" : "warn", detail),
  ];
}
