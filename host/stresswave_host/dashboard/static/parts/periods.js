// Days and weeks side by side.

import { h } from "../dom.js";
import { count, duration, percent, shortDay, weekday } from "../format.js";
import { STATES, legend } from "./states.js";

const WORN = Object.keys(STATES).filter((name) => name !== "no_signal");

/** `link` gives the address of a day. */
export function month(days, chosen, link) {
  const most = Math.max(1, ...days.map(({ worn_s }) => worn_s));
  const column = ({ day, seconds, worn_s }) => {
    const present = WORN.filter((name) => seconds[name]);
    const said = present.map((name) => `${STATES[name]} ${duration(seconds[name])}`).join(", ");
    const label = `${shortDay(day)}: ${worn_s ? `worn ${duration(worn_s)}. ${said}` : "not worn"}`;
    return h(
      "a",
      { href: link(day), title: label, "aria-label": label, "aria-current": day === chosen && "date" },
      present.map((name) => h(`span.fill.is-${name}`, { style: { height: `${(100 * seconds[name]) / most}%` } })),
    );
  };
  const key = h("div.row.spread", legend(WORN), most > 1 && h("span.hint", `The tallest bar is ${duration(most)}.`));
  const marks = [0, 10, 20, 30].map((index) => h("span", shortDay(days[index].day)));
  return [h("div", h("div.month", days.map(column)), h("div.row.spread.hint", marks)), key];
}

/** Newest first, and back to the first that has any wear. */
function table(periods, title, name) {
  const shown = periods.slice(Math.min(periods.length - 2, Math.max(0, periods.findIndex(({ worn_s }) => worn_s)))).toReversed();
  const row = ({ day, worn_s, stress_share: share, episodes, episode_s }) =>
    h(
      "tr",
      h("th", { scope: "row" }, name(day)),
      h("td", worn_s ? duration(worn_s) : "–"),
      h("td", share === null ? "–" : h("div.share", h("div.meter", h("span.fill.is-stress", { style: { width: percent(share) } })), percent(share))),
      h("td", { title: `${count(episodes, "episode")}, ${duration(episode_s)} in all` }, worn_s || episodes ? episodes : "–"),
    );
  const head = h("tr", [title, "Worn", "Stress", "Episodes"].map((text) => h("th", { scope: "col" }, text)));
  return h("table.periods", h("thead", head), h("tbody", shown.map(row)));
}

export function dayTable(days, chosen, link) {
  const last = days.findIndex(({ day }) => day === chosen);
  const name = (day) => h("a", { href: link(day) }, weekday(day));
  return table(days.slice(Math.max(0, last - 6), Math.max(7, last + 1)), "Day", name);
}

export function weekTable(weeks) {
  return table(weeks, "Week of", shortDay);
}
