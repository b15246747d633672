// Picks the view for the address, and shows what concerns every view.

import { get, poll } from "./api.js";
import { fill, h, refresh } from "./dom.js";
import { count, duration } from "./format.js";
import { alertOn, watchWhileHidden } from "./parts/alerts.js";
import { icon } from "./parts/icons.js";
import { notice } from "./parts/widgets.js";
import { breatheView } from "./views/breathe.js";
import { checkView } from "./views/check.js";
import { deviceView } from "./views/device.js";
import { devicesView } from "./views/devices.js";
import { guideView } from "./views/guide.js";
import { historyView } from "./views/history.js";
import { modelView } from "./views/model.js";
import { recordView } from "./views/record.js";
import { sittingView } from "./views/sitting.js";

const TABS = { Live: "", History: "history", Record: "record", Model: "model" };
const VIEWS = new Map([
  ["", ["Live", devicesView]],
  ["device", ["Live", deviceView]],
  ["guide", ["Live", guideView]],
  ["check", ["Live", checkView]],
  ["breathe", ["Live", breatheView]],
  ["history", ["History", historyView]],
  ["record", ["Record", recordView]],
  ["sitting", ["Record", sittingView]],
  ["model", ["Model", modelView]],
]);

const MOST_EPISODE_BANNERS = 2;

let leaving = new AbortController();

function route() {
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, id = ""] = path.split("/");
  const [tab, view] = VIEWS.get(name) ?? VIEWS.get("");
  leaving.abort();
  leaving = new AbortController();
  document.title = `${tab} · Stresswave`;
  const link = ([title, target]) =>
    h("a", { href: `#/${target}`, "aria-current": title === tab && "page" }, icon(title.toLowerCase()), title);
  fill(document.querySelector("nav"), Object.entries(TABS).map(link));
  const root = h("div.stack");
  fill(document.querySelector("main"), root);
  scrollTo(0, 0);
  const context = { id: id.replace(/[^\w-]/g, ""), query: new URLSearchParams(query), signal: leaving.signal };
  view(root, context).catch((error) => fill(root, notice("bad", error.message)));
}

function episodeBanner({ device, length }) {
  return h(
    "div.notice.bad.standing.episode",
    icon("stress"),
    h("p", h("b", "Lasting stress"), h("span", `For ${length}, on ${device}`)),
    h("div.row", h("a.button", { href: `#/breathe/${device}` }, "Breathe")),
  );
}

function showStatus({ broker, connected, problems, sittings, malformed, episodes }) {
  // A sitting is meant to be stressful, so its episodes are no news.
  const busy = sittings.map(({ device }) => device);
  alertOn(episodes, busy);
  const elsewhere = sittings.filter(({ id }) => !location.hash.endsWith(id));
  const resume = ({ id, wearer, device, task }) =>
    notice("info", [h("bdi", wearer), ` is in a ${task === "check" ? task : "sitting"} on ${device}. `, h("a", { href: `#/sitting/${id}` }, "Go to it")]);
  // The live view and the breathing show their own device's episode. A fleet has them on its cards.
  const lasting = (episodes.length > MOST_EPISODE_BANNERS ? [] : episodes)
    .filter(({ device }) => !busy.includes(device) && !/^#\/(device|breathe|guide|check|sitting)\//.test(location.hash))
    .map(({ device, seconds }) => ({ device, length: seconds < 60 ? "under a minute" : duration(seconds - (seconds % 60)) }));
  refresh(document.querySelector("#banners"), [problems, elsewhere, lasting], () => [
    problems.map((text) => notice("bad", text)),
    elsewhere.map(resume),
    lasting.map(episodeBanner),
  ]);
  refresh(document.querySelector("#broker"), [broker, connected], () =>
    h(`span.link.${connected ? "up" : "down"}`, { title: broker }, icon(connected ? "good" : "fault"), connected ? "Connected" : "Not connected"),
  );
  const ignored = malformed ? `${count(malformed, "malformed message")} ignored.` : "";
  document.querySelector("#malformed").textContent = ignored;
}

addEventListener("hashchange", route);
route();
const checkNow = poll(
  new AbortController().signal,
  1000,
  async () => showStatus(await get("status")),
  (error) => showStatus({ connected: false, problems: [error.message], sittings: [], episodes: [] }),
);
watchWhileHidden(checkNow);
