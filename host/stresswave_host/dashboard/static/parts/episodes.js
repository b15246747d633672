// A day's episodes of lasting stress, each with a note.

import { post } from "../api.js";
import { h } from "../dom.js";
import { duration, minuteOfDay, probability } from "../format.js";
import { action } from "./widgets.js";

const ENDINGS = new Map([
  [null, "so far"],
  ["no_signal", "until the signal was lost"],
  ["stopped", "until the device stopped"],
]);
const STILL_OPEN_MS = 60000;

function episode({ id, start_ms, seconds, reason, p_mean, note, wearer }, named) {
  const [outcome, from] = [h("div"), minuteOfDay(start_ms)];
  const button = h("button", { hidden: true }, "Save");
  const oninput = () => (button.hidden = false);
  const text = h("input", { value: note, maxlength: 500, placeholder: "What was happening?", "aria-label": `Note on the episode at ${from}`, oninput });
  const save = async () => {
    text.value = (await post(`history/episodes/${id}/note`, { note: text.value })).note;
    button.hidden = true;
    return "The note is saved.";
  };
  const cutOff = reason === null && Date.now() - start_ms - 1000 * seconds > STILL_OPEN_MS;
  const length = [duration(seconds), cutOff ? "until the device fell silent" : ENDINGS.get(reason)].filter(Boolean).join(" ");
  return h(
    "li",
    h("div", h("b", `${from} to ${minuteOfDay(start_ms + 1000 * seconds)}`), h("span.muted", length, p_mean !== null && ` · mean ${probability(p_mean)}`, named && wearer && [" · ", h("bdi", wearer)])),
    h("div.stack", h("form.row.bottom", { onsubmit: action(outcome, save) }, text, button), outcome),
  );
}

/** `named` adds each episode's wearer. */
export function episodeList(episodes, named) {
  if (!episodes.length) return h("p.muted", "No episode of lasting stress on this day.");
  return h("ul.episodes", episodes.map((each) => episode(each, named)));
}
