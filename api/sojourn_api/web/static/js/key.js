// The API key and the bar that asks for it. The key goes into a request header and nowhere else.

import { recall, remember } from "./storage.js";

const [form, input, toggle] = ["key-form", "key", "key-toggle"].map((id) => document.getElementById(id));
let key = recall("key") ?? "";
let demanded = false;

function show(shown) {
  form.hidden = !shown;
  toggle.setAttribute("aria-expanded", String(shown));
  if (shown) input.focus();
}

/** A header holds bytes, so a key beyond ASCII goes as its UTF-8. */
export const keyHeader = () => (key ? { "X-API-Key": String.fromCharCode(...new TextEncoder().encode(key)) } : {});

export const needsKey = () => demanded || key !== "";

export function askForKey() {
  demanded = true;
  show(true);
}

export function watchKey(onchange) {
  toggle.addEventListener("click", () => show(form.hidden));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    key = input.value.trim();
    remember("key", key);
    show(false);
    toggle.focus();
    onchange();
  });
}
