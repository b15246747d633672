// Line icons on a 24-unit grid. Each state has a shape of its own, so none depends on its colour.

import { svg } from "../dom.js";

const RING = "M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18z";
const PATHS = {
  calm: "M2 9c3-4 7-4 10 0s7 4 10 0M2 16c3-4 7-4 10 0s7 4 10 0",
  stress: "M13 2L5 14h6l-1 8 9-12h-6z",
  uncertain: `${RING}M9.5 9.5a2.5 2.5 0 1 1 3.5 2.3c-.7.4-1 .9-1 1.7M12 16.5v.2`,
  calibrating: "M6 3h12M6 21h12M8 3v4l8 10v4M16 3v4L8 17v4",
  poor_signal: "M12 3L2 20h20zM12 10v4M12 17v.2",
  no_signal: "M2 12h5M17 12h5M9.5 9.5l5 5M14.5 9.5l-5 5",
  offline: "M12 3v8M7 6a8 8 0 1 0 10 0",
  stale: `${RING}M12 7v5l3 2`,
  waiting: "M5 12h.2M12 12h.2M19 12h.2",
  unknown: `${RING}M6 6l12 12`,
  good: "M4 13l5 5L20 7",
  fault: "M6 6l12 12M18 6L6 18",
  info: `${RING}M12 11v5M12 8v.2`,
  battery: "M3 8h15v9H3zM21 11v3",
  link: "M5 19v-3M10 19v-7M15 19V8M20 19V4",
  live: "M2 12h4l3-8 5 16 3-8h5",
  history: "M4 6h16v14H4zM4 11h16M8 3v4M16 3v4",
  record: `${RING}M12 9a3 3 0 1 0 0 6a3 3 0 0 0 0-6z`,
  model: "M4 7h8M16 7h4M4 17h4M12 17h8M14 4v6M10 14v6",
  previous: "M15 5l-7 7 7 7",
  next: "M9 5l7 7-7 7",
};

export function icon(name) {
  return svg("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
}
