// Small pieces that several views use.

import { fill, h } from "../dom.js";
import { icon } from "./icons.js";

const NOTICE_ICONS = { good: "good", info: "info", warn: "poor_signal", bad: "poor_signal" };

/** Messages from the server put commands in backticks. */
export function prose(text) {
  return text.split("`").map((part, index) => (index % 2 ? h("code", part) : part));
}

export function notice(kind, content) {
  const body = typeof content === "string" ? prose(content) : content;
  return h(`div.notice.${kind}`, { role: kind === "bad" && "alert" }, icon(NOTICE_ICONS[kind]), h("p", body));
}

export function panel(title, ...content) {
  return h("section.panel", title && h("h2", title), content);
}

export function heading(title, ...beside) {
  return h("div.heading", h("h1", title), beside);
}

export function empty(title, text, ...more) {
  return h("section.panel.empty", h("h2", title), h("p", prose(text)), more);
}

export function field(label, control) {
  return h("label.field", h("span", label), control);
}

export function meter(share, label) {
  const attributes = { role: "progressbar", "aria-label": label, "aria-valuenow": Math.round(100 * share) };
  return h("div.meter", attributes, h("span", { style: { width: `${100 * share}%` } }));
}

export function options(entries, chosen) {
  return entries.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
}

/** A handler that disables its button while `work` runs, and puts its message or its error in `outcome`. */
export function action(outcome, work) {
  return async (event) => {
    event.preventDefault();
    const button = event.submitter ?? event.currentTarget;
    button.disabled = true;
    button.setAttribute("aria-busy", "true");
    fill(outcome);
    try {
      const message = await work();
      if (typeof message === "string") fill(outcome, notice("good", message));
    } catch (error) {
      fill(outcome, notice("bad", error.message));
    } finally {
      button.disabled = false;
      button.removeAttribute("aria-busy");
    }
  };
}

export function confirmed(title, text, verb) {
  const buttons = [h("button", { value: "no" }, "Cancel"), h("button.danger", { value: "yes" }, verb)];
  const form = h("form.stack", { method: "dialog" }, h("h2", title), h("p", text), h("div.row.end", buttons));
  const dialog = document.body.appendChild(h("dialog.panel", form));
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    }),
  );
}
