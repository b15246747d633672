// Every device, as cards. Only a screenful is drawn, so hundreds cost no more than dozens.

import { get, poll } from "../api.js";
import { fill, h, refresh } from "../dom.js";
import { count, duration, probability } from "../format.js";
import { recall } from "../memory.js";
import { headMap } from "../parts/head.js";
import { icon } from "../parts/icons.js";
import { modelTitle } from "../parts/standing.js";
import { WORDS, condition, explanation, outOfTouch, shownProbability, stateLabel, tags } from "../parts/states.js";
import { sparkline } from "../parts/timeline.js";
import { empty, heading } from "../parts/widgets.js";

const PAGE = 36;
const NO_DEVICES =
  "A device appears here once it runs `stresswave start`, or `stresswave run` with this broker. " +
  "To try the page without a headset, run `stresswave demo --dashboard`.";

function card(device) {
  const live = device.presence === "live";
  const battery = device.battery_percent;
  return [
    h("div.row", h("h2", device.id), device.wearer && h("bdi.muted", device.wearer), h("span.row.push", tags(device))),
    h(
      "div.reading",
      h(
        "div",
        stateLabel(condition(device)),
        h("p.muted", shownProbability(device) === null ? explanation(device) : `${probability(device.p_stress)} probability of stress`),
        device.episode && h("p.lasting", `Lasting stress for ${duration(device.episode.seconds)}`),
      ),
      headMap(device.quality, { named: false }),
    ),
    sparkline(live ? device.spark : []),
    h(
      "div.row.facts",
      h("span", icon("link"), `Link ${(live && device.link) || "unknown"}`),
      battery !== null && h("span", icon("battery"), `${Math.round(battery)}%${battery < 15 ? ", low" : ""}`),
      device.model && h("span.push.model", { title: device.model }, modelTitle(device.model_name, device.model_date) || h("code", device.model)),
    ),
  ];
}

/** Where someone with one device of their own belongs: in the guide at first, and then with that device. */
function ownPage(devices, arriving) {
  if (devices?.length !== 1 || !devices[0].switchable) return null;
  const [{ id, wearer, presence }] = devices;
  if (!wearer && presence !== "offline" && !recall(`guide skipped ${id}`)) return `#/guide/${id}`;
  return arriving ? `#/device/${id}` : null;
}

export async function devicesView(root, { signal }) {
  let [devices, only, limit, cards] = [null, null, PAGE, new Map()];
  const total = h("span.muted");
  const search = h("input.push", { type: "search", placeholder: "Find a device or wearer", "aria-label": "Find a device or wearer", oninput: draw });
  const [filters, grid, rest] = [h("div.row"), h("div.cards"), h("div.more")];
  fill(root, heading("Devices", total, search), filters, grid, rest);

  // The buttons stay in place while their counts change, so that a click is never lost.
  const chips = Object.keys(WORDS).map((name) => {
    const number = h("b");
    const toggle = () => {
      only = only === name ? null : name;
      draw();
    };
    return { name, number, button: h("button.chip", { hidden: true, onclick: toggle }, stateLabel(name), number) };
  });
  fill(filters, chips.map(({ button }) => button));

  function showMore() {
    limit += 2 * PAGE;
    draw();
  }

  function draw() {
    if (!devices) return;
    const text = search.value.trim().toLowerCase();
    const named = devices.filter(({ id, wearer }) => `${id} ${wearer ?? ""}`.toLowerCase().includes(text));
    const matching = named.filter((device) => !only || condition(device) === only);
    total.textContent = count(devices.length, "device");
    search.hidden = filters.hidden = devices.length < 2;
    for (const { name, number, button } of chips) {
      const n = named.filter((device) => condition(device) === name).length;
      number.textContent = n;
      button.hidden = !n && only !== name;
      button.setAttribute("aria-pressed", only === name);
    }
    drawCards(matching.slice(0, limit));
    const left = Math.max(0, matching.length - limit);
    refresh(rest, [left, !matching.length, !devices.length], () => [
      left > 0 && h("button", { onclick: showMore }, `Show more (${left} left)`),
      !devices.length && empty("No devices yet", NO_DEVICES),
      devices.length > 0 && !matching.length && h("p.muted", "No device matches."),
    ]);
  }

  function drawCards(shown) {
    cards = new Map(shown.map(({ id }) => [id, cards.get(id) ?? h("a.panel.card", { href: `#/device/${id}` })]));
    for (const device of shown) {
      cards.get(device.id).classList.toggle("absent", device.presence !== "live");
      refresh(cards.get(device.id), device, card);
    }
    const wanted = [...cards.values()];
    if (wanted.length !== grid.children.length || wanted.some((each, at) => each !== grid.children[at])) {
      fill(grid, wanted);
    }
  }

  const update = (found) => {
    const own = !signal.aborted && ownPage(found, !devices);
    if (own) return location.replace(own);
    devices = found?.toSorted((a, b) => (a.presence !== "live") - (b.presence !== "live"));
    draw();
  };
  poll(signal, 1000, async () => update(await get("devices")), () => update(devices?.map(outOfTouch)));
}
