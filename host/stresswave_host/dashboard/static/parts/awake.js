// Keeps the screen on. Browsers allow that only over https or on localhost.

import { notice } from "./widgets.js";

/** Until `signal` aborts. */
export function stayAwake(signal) {
  const lock = navigator.wakeLock?.request("screen").catch(() => null);
  signal.addEventListener("abort", async () => (await lock)?.release());
}

export function sleepWarning() {
  const text = "Without https, this page cannot keep the screen on, and a dark screen cuts a block short. Set the screen's time-out to five minutes first.";
  return !navigator.wakeLock && notice("warn", text);
}
