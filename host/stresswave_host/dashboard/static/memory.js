// What this browser remembers. Where storage is blocked or full, it lasts until the page is reloaded.

const unsaved = new Map();

export function recall(name) {
  try {
    return unsaved.get(name) ?? JSON.parse(localStorage.getItem(`stresswave ${name}`));
  } catch {
    return null;
  }
}

export function remember(name, value) {
  try {
    localStorage.setItem(`stresswave ${name}`, JSON.stringify(value));
  } catch {
    unsaved.set(name, value);
  }
}
