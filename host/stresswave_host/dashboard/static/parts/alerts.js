// A sound or a notification when an episode begins. The choice is this browser's, for each device.

import { fill, h } from "../dom.js";
import { recall, remember } from "../memory.js";
import { notice } from "./widgets.js";

const MOST_REMEMBERED = 100;
const CHIME_HZ = [523, 659];
let audio = null;

const wanted = (kind, device) => recall(`${kind} ${device}`) === true;
const canNotify = () => isSecureContext && "Notification" in window;

/** A browser keeps a page silent until it has been touched. */
function unlockSound() {
  audio ??= new AudioContext();
  audio.resume();
}

for (const touch of ["click", "keydown"]) addEventListener(touch, () => recall("any sound") && unlockSound());

function chime() {
  if (!audio) return;
  CHIME_HZ.forEach((frequency, index) => {
    const start = audio.currentTime + 0.35 * index;
    const [tone, volume] = [new OscillatorNode(audio, { frequency }), new GainNode(audio, { gain: 0 })];
    volume.gain.setValueAtTime(0, start).linearRampToValueAtTime(0.2, start + 0.03).setTargetAtTime(0, start + 0.1, 0.25);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 1.5);
  });
}

async function notify(device) {
  const content = ["Lasting stress", { body: `An episode has begun on ${device}.`, tag: `stresswave-${device}` }];
  try {
    new Notification(...content).onclick = () => focus();
  } catch {
    // Chrome on Android shows notifications only through a service worker.
    const worker = await navigator.serviceWorker.register("/static/notifier.js");
    const pending = worker.installing ?? worker.waiting;
    while (pending && !worker.active) await new Promise((resolve) => (pending.onstatechange = resolve));
    await worker.showNotification(...content);
  }
}

/** Each episode alerts once, through reloads too. One in `quiet`, a list of devices, is passed over. */
export function alertOn(episodes, quiet) {
  for (const { device, key } of episodes) {
    const [name, told] = [`${device} ${key}`, recall("alerted") ?? []];
    const [sound, notification] = ["sound", "notification"].map((kind) => wanted(kind, device));
    if (!(sound || notification) || told.includes(name)) continue;
    remember("alerted", [...told, name].slice(-MOST_REMEMBERED));
    if (quiet.includes(device)) continue;
    if (sound) chime();
    if (notification && canNotify()) notify(device).catch(() => {});
  }
}

/** Calls `check` often while the page is hidden, if any alert has been asked for. */
export function watchWhileHidden(check) {
  let ticker = null;
  const follow = () => {
    ticker?.terminate();
    ticker = document.hidden && (recall("any sound") || recall("any notification")) ? new Worker("/static/ticker.js") : null;
    ticker?.addEventListener("message", check);
  };
  document.addEventListener("visibilitychange", follow);
  follow();
}

export function alertChoices(device) {
  const outcome = h("div");
  const box = (kind, text, onchange, disabled = false) =>
    h("label.check", h("input", { type: "checkbox", checked: !disabled && wanted(kind, device), disabled, onchange }), text);
  const chooseSound = ({ target }) => {
    remember(`sound ${device}`, target.checked);
    if (!target.checked) return;
    remember("any sound", true);
    unlockSound();
    chime();
  };
  const chooseNotification = async ({ target }) => {
    const refused = target.checked && (await Notification.requestPermission()) !== "granted";
    if (refused) target.checked = false;
    fill(outcome, refused && notice("warn", "The browser blocks notifications. Allow them in its settings for this site."));
    remember(`notification ${device}`, target.checked);
    if (target.checked) remember("any notification", true);
  };
  return [
    box("sound", "Play a sound", chooseSound),
    box("notification", "Show a notification", chooseNotification, !canNotify()),
    outcome,
    h(
      "p.hint",
      "Both need this page to stay open, and the sound needs one tap after the page is loaded. ",
      !canNotify() && "This browser offers no notifications here: they need https or localhost.",
    ),
  ];
}
