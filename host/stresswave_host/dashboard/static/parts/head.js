// The head from above, nose up, with each electrode's quality.

import { h, svg } from "../dom.js";
import { icon } from "./icons.js";

// For each row of the 10-10 system: its place on the midline, and the angle from the nose at which it
// meets the ring through Fpz and Oz. The ring has radius 0.8, and the head 1.
const ROWS = new Map(
  Object.entries({
    fp: [0.8, 22], af: [0.6, 36], f: [0.4, 54], fc: [0.2, 72], ft: [0.2, 72], c: [0, 90], t: [0, 90],
    cp: [-0.2, 108], tp: [-0.2, 108], p: [-0.4, 126], po: [-0.6, 144], o: [-0.8, 158],
  }),
);
const OLD_NAMES = new Map(Object.entries({ t3: "t7", t4: "t8", t5: "p7", t6: "p8", a1: "t9", a2: "t10" }));
const ADVICE = new Map(
  Object.entries({
    good: "Good",
    blink: "Good, with a blink",
    muscle: "Muscle: relax the jaw and forehead",
    movement: "Movement: sit still",
    mains: "Mains hum: press it on, or add gel",
    flat: "Flat: check its lead",
    railed: "Out of range: check it and the reference",
    lead_off: "Off: put it back on",
    lost: "Samples lost: move nearer the receiver",
  }),
);
const HEART_ADVICE = new Map(
  Object.entries({
    absent: "Nothing is coming: check that it is on and in range",
    loose: "Off the skin: seat it again, and wet a strap",
    no_beats: "No beats yet: check that it sits firmly",
    noisy: "Unclear beats: sit still",
    uneven: "No steady rate: sit still",
  }),
);

function position(name) {
  const key = name.toLowerCase();
  const [, row, column] = /^([a-z]+?)(z|10|[1-9])$/.exec(OLD_NAMES.get(key) ?? key) ?? [];
  if (!ROWS.has(row)) return null;
  const [middle, degrees] = ROWS.get(row);
  if (column === "z") return [0, -middle];
  const outward = row === "fp" || row === "o" ? 1 : Math.ceil(column / 2) / 4;
  const [x, y] = [Math.sin, Math.cos].map((part) => 0.8 * part((degrees * Math.PI) / 180));
  const height = outward > 1 ? y * outward : middle + (y - middle) * outward;
  return [(column % 2 ? -x : x) * outward, -height];
}

function grade(word) {
  if (word === null) return "unknown";
  return word === "good" || word === "blink" ? "good" : "fault";
}

function advice(word) {
  return word === null ? "No reading" : (ADVICE.get(word) ?? word);
}

/** A good electrode is a circle, a faulty one a solid diamond, and one with no reading is dashed. */
function electrode([name, word], radius, named) {
  const place = position(name);
  if (!place) return null;
  const reach = 1.35 * radius;
  return svg(
    `g.electrode.${grade(word)}`,
    { transform: `translate(${100 * place[0]} ${100 * place[1]})` },
    svg("title", `${name}: ${advice(word)}`),
    grade(word) === "fault"
      ? svg("path", { d: `M0 ${-reach}L${reach} 0L0 ${reach}L${-reach} 0z` })
      : svg("circle", { r: radius }),
    named && svg("text", { "font-size": 0.7 * radius }, name),
  );
}

export function electrodeSummary(quality) {
  const grades = Object.values(quality).map(grade);
  if (!grades.length || grades.includes("unknown")) return "No electrode readings";
  return `${grades.filter((each) => each === "good").length} of ${grades.length} electrodes good`;
}

export function headMap(quality, { named = true } = {}) {
  const entries = Object.entries(quality);
  return svg(
    "svg.head",
    { viewBox: "-122 -120 244 230", role: "img", "aria-label": electrodeSummary(quality) },
    svg("path.outline", { d: "M-13-99L0-116L13-99M-99-16c-16-4-16 36 0 32M99-16c16-4 16 36 0 32" }),
    svg("circle.outline.skull", { r: 100 }),
    named && svg("path.guide", { d: "M0-100V100M-100 0H100" }),
    entries.map((entry) => electrode(entry, entries.length > 8 ? 13 : 18, named)),
  );
}

function heartLine({ quality, votes, detail }) {
  if (quality === "good") return h("li.heart.good", icon("good"), `Heart sensor good${votes ? ", used with the EEG" : ""}`);
  return h("li.heart.fault", icon("fault"), h("span", h("b", "Heart sensor"), " ", detail ?? HEART_ADVICE.get(quality) ?? quality));
}

/** What `electrodes` shows of a device. */
export function contacts({ quality, heart, presence }) {
  return { quality, heart: presence === "live" ? heart : null };
}

/** The map, and in words what to do about each electrode that is not good, and about a heart sensor. */
export function electrodes({ quality, heart }) {
  const faulty = Object.entries(quality).filter(([, word]) => grade(word) === "fault");
  const summary = electrodeSummary(quality);
  const fine = !faulty.length && Object.values(quality).some(Boolean);
  return h(
    "div.electrodes",
    headMap(quality),
    h(
      "ul",
      h(fine ? "li.good" : "li", fine && icon("good"), summary),
      faulty.map(([name, word]) => h("li.fault", icon("fault"), h("span", h("b", name), " ", advice(word)))),
      heart && heartLine(heart),
    ),
  );
}
