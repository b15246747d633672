// The words for states, and for a device that has none to show.

import { h } from "../dom.js";
import { duration } from "../format.js";
import { icon } from "./icons.js";

export const STATES = {
  calm: "Calm",
  stress: "Stress",
  uncertain: "Uncertain",
  calibrating: "Calibrating",
  poor_signal: "Poor signal",
  no_signal: "No signal",
};

const ABSENCES = { offline: "Offline", stale: "Stale", waiting: "Waiting", unknown: "Unknown" };

export const WORDS = { ...STATES, ...ABSENCES };

/** A device's state if it is live. Otherwise why it has none: an old state is never shown. */
export function condition(device) {
  return device.presence === "live" ? device.state : device.presence;
}

// Above this, `uncertain` means that a caution overruled the probability, as when a wearer relaxes.
const OVERRULED_ABOVE = 0.75;

/** The probability to show for a device or a point in time, or null if there is none that can be believed. */
export function shownProbability({ state, p_stress }) {
  return state === "uncertain" && p_stress > OVERRULED_ABOVE ? null : p_stress;
}

/** What is left to say of a device once the server has stopped answering. */
export function outOfTouch(device) {
  const quality = Object.fromEntries(Object.keys(device.quality).map((name) => [name, null]));
  const nothing = { state: null, p_stress: null, detail: null, bands: null, traces: null, silent_s: null, episode: null, baseline_left_s: null };
  return { ...device, ...nothing, quality, presence: "unknown", fits: false, recording: false };
}

export function explanation(device) {
  const since = device.silent_s === null ? "" : ` Last state ${duration(device.silent_s)} ago.`;
  return {
    live: device.detail ?? "",
    offline: `Switched off, or out of reach.${since}`,
    stale: `It sends no states.${since}`,
    waiting: "Waiting for its first state.",
    unknown: "Nothing is known while the connection is down.",
  }[device.presence];
}

export function stateLabel(name) {
  return h(`span.state.is-${name}`, icon(name), WORDS[name]);
}

export function legend(names = Object.keys(STATES)) {
  return h("ul.legend", names.map((name) => h("li", h(`span.swatch.fill.is-${name}`), STATES[name])));
}

export function tags(device) {
  return [
    device.simulated && h("span.tag", "Simulated"),
    device.recording && h("span.tag.recording", icon("record"), "Recording"),
  ];
}
