// Numbers and times as words.

export function percent(share) {
  return `${Math.round(100 * share)}%`;
}

/** A model is never certain, so rounding must not make it look so. */
export function probability(p) {
  return p > 0.99 ? ">99%" : p < 0.01 ? "<1%" : percent(p);
}

export function duration(seconds) {
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 600 && whole % 60) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  const minutes = Math.round(whole / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function stopwatch(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

export function count(number, noun) {
  return `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;
}

function formatter(options) {
  const format = new Intl.DateTimeFormat(undefined, options);
  return (moment) => format.format(new Date(moment));
}

export const minuteOfDay = formatter({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
export const secondOfDay = formatter({ timeStyle: "medium", hourCycle: "h23" });
export const dayAndTime = formatter({ dateStyle: "medium", timeStyle: "short", hourCycle: "h23" });

const fullDay = formatter({ dateStyle: "full" });
const namedDay = formatter({ weekday: "short", day: "numeric" });
const mediumDay = formatter({ dateStyle: "medium" });
const briefDay = formatter({ day: "numeric", month: "short" });

// A date alone would be read as midnight in UTC, which is the day before in the Americas.
export const longDay = (day) => fullDay(`${day}T12:00`);
export const shortDay = (day) => briefDay(`${day}T12:00`);
export const weekday = (day) => namedDay(`${day}T12:00`);

/** A day or a moment that a device sent, which may be neither. */
export function briefDate(text) {
  const moment = text.length === 10 ? `${text}T12:00` : text;
  return Number.isNaN(Date.parse(moment)) ? text : mediumDay(moment);
}
