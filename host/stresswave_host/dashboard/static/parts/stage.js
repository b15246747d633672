// Shows one block of a sitting or a check over the whole window, and reports when each cue appeared.

import { Unreachable, get, post, sleep } from "../api.js";
import { fill, h } from "../dom.js";
import { stayAwake } from "./awake.js";

const CLOCK_SAMPLES = 8;
const BEAT_MS = 1000;
const RETRIES = 6;

/** Turns `performance.now()` into the server's clock, to within half of the quickest round trip. */
async function serverClock() {
  let best = { trip: Infinity };
  for (let n = 0; n < CLOCK_SAMPLES; n++) {
    const sent = performance.now();
    const { now } = await get("clock");
    const trip = performance.now() - sent;
    if (trip < best.trip) best = { trip, offset: now - (sent + trip / 2) / 1000 };
  }
  return () => performance.now() / 1000 + best.offset;
}

/** Pictures are decoded beforehand, so that each appears in the frame that is reported. */
async function scene({ text, caption, ink, picture }) {
  if (picture === null) return [h("div.cue", { "data-ink": ink }, text), caption && h("p", caption)];
  const image = h("img", { src: `/pictures/${picture}`, alt: "" });
  await image.decode().catch(() => {
    throw new Error("A picture cannot be shown. Check the files in the pictures folder.");
  });
  return image;
}

/** Sends reports in order. Each names its moment, so one that is sent again is still exact. */
function reporter(sitting, onRefused) {
  let queue = Promise.resolve();
  const send = async (kind, body) => {
    for (let attempt = 1; ; attempt++) {
      try {
        return await post(`sittings/${sitting.id}/${kind}`, { block: sitting.position, ...body });
      } catch (error) {
        if (!(error instanceof Unreachable) || attempt === RETRIES) throw error;
        await sleep(500);
      }
    }
  };
  const inTurn = (kind, body) => {
    queue = queue.then(() => send(kind, body));
    return queue.catch(onRefused);
  };
  return { inTurn, atOnce: (kind, body) => send(kind, body).catch(() => {}) };
}

/** Resolves when the block is over, for whatever reason, and the server has been told. */
export async function playBlock(sitting, signal) {
  const { cues, duration_s, lead_in_s } = sitting.block;
  const [now, ...scenes] = await Promise.all([serverClock(), ...cues.map(scene)]);
  if (signal.aborted || document.hidden) return;
  const screen = h("div.screen", h("div.cue", "+"));
  const stop = h("button", `Stop the ${sitting.task === "check" ? "check" : "sitting"} (Esc)`);
  const stage = document.body.appendChild(h("dialog.stage", { "aria-label": sitting.block.title }, screen, stop));
  const over = new AbortController();
  stayAwake(over.signal);
  stage.showModal();
  // A stray space or Enter must not end the sitting.
  stop.blur();

  await new Promise((resolve, reject) => {
    const end = (told) => {
      over.abort();
      stage.remove();
      resolve(told);
    };
    const report = reporter(sitting, (error) => {
      reject(error);
      end();
      throw error;
    });
    const tell = (kind, body) => report.inTurn(kind, { at: now(), ...body }).catch(() => {});
    const opened = performance.now();
    let [started, shown, beat] = [null, 0, 0];

    const frame = () => {
      if (over.signal.aborted) return;
      const time = performance.now();
      if (started === null && time - opened >= 1000 * lead_in_s) started = time;
      const elapsed = started === null ? -1 : (time - started) / 1000;
      if (elapsed >= duration_s) return end(report.inTurn("ended", { at: now(), complete: true }));
      if (shown < cues.length && elapsed >= cues[shown].at_s) {
        fill(screen, scenes[shown]);
        tell("shown", { cue: shown++ });
        beat = time;
      } else if (shown && time - beat >= BEAT_MS) {
        tell("showing");
        beat = time;
      }
      requestAnimationFrame(frame);
    };
    const leave = () => end(shown && report.atOnce("ended", { at: now(), complete: false }));
    const quit = () => end(post(`sittings/${sitting.id}/stop`, { at: now() }));
    const until = { signal: over.signal };
    document.addEventListener("visibilitychange", leave, until);
    addEventListener("pagehide", leave, until);
    signal.addEventListener("abort", leave, until);
    stage.addEventListener("close", quit, until);
    stop.addEventListener("click", quit, until);
    requestAnimationFrame(frame);
  });
}
