// What survives a reload, until the tab closes. The page works without it, as when storage is full or forbidden.

export function recall(name) {
  try {
    return JSON.parse(sessionStorage.getItem(`sojourn:${name}`));
  } catch {
    return null;
  }
}

export function remember(name, value) {
  try {
    sessionStorage.removeItem(`sojourn:${name}`);
    sessionStorage.setItem(`sojourn:${name}`, JSON.stringify(value));
  } catch {
    // The value lives on in the page.
  }
}
