// Talking to the server.

const TIMEOUT_MS = 8000;
const ACTION_TIMEOUT_MS = 120000;
const NO_ANSWER = "The dashboard does not answer. Check that `stresswave start` or `stresswave dashboard` is still running.";

export class Unreachable extends Error {}

async function call(address, options) {
  let response, text;
  try {
    response = await fetch(address, options);
    text = await response.text();
  } catch {
    throw new Unreachable(NO_ANSWER);
  }
  const body = response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : { error: text };
  if (!response.ok) throw new Error(body.error);
  return body;
}

export function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export function get(path, query) {
  return call(address(`/api/${path}`, query), { signal: AbortSignal.timeout(TIMEOUT_MS) });
}

/** `keepalive` lets the request outlive the page, so that a reload is reported too. */
export function post(path, body = {}) {
  return call(`/api/${path}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    keepalive: true,
    signal: AbortSignal.timeout(ACTION_TIMEOUT_MS),
  });
}

export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Calls `work` now and then every `ms` until `signal` aborts. Returns a function that hurries the next call. */
export function poll(signal, ms, work, onError = () => {}) {
  let hurry;
  const now = () => hurry();
  document.addEventListener("visibilitychange", now, { signal });
  (async () => {
    while (!signal.aborted) {
      const hurried = new Promise((resolve) => (hurry = resolve));
      try {
        await work();
      } catch (error) {
        if (!signal.aborted) onError(error);
      }
      await Promise.race([hurried, sleep(document.hidden ? 10 * ms : ms)]);
    }
  })();
  return now;
}
