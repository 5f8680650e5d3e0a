// The controls, which send changes and otherwise follow the cell, whoever steers it.

import { sendChange } from "./api.js";
import { children, signed, write } from "./text.js";

/** How long a control keeps the user's value after its change was accepted, while the cell catches up. */
const HOLD_MS = 1000;

const LOCKED = {
  "needs-token": "Read-only. To steer, add #token= and the dashboard's token to this address.",
  "read-only": "Read-only, because the dashboard listens beyond loopback. To steer, start it with --new-token.",
};

const form = document.getElementById("controls");
const [pause, reply, locked] = ["pause", "reply", "locked"].map((id) => document.getElementById(id));
const slider = form.elements.snr_db;

/** For each control that the user has touched, the time until which the cell's value must not replace theirs. */
const heldUntil = new Map();
let waiting = {};
let sending = false;
let paused = false;

function showSnr(snr) {
  slider.ariaValueText = `${snr} dB`;
  write(document.getElementById("snr-value"), `${signed(snr)} dB`);
}

function showPause(value) {
  paused = value;
  write(pause, paused ? "Resume" : "Pause");
}

function answer(text, refused) {
  write(reply, text);
  reply.classList.toggle("refused", refused);
}

// One request at a time, so that a key held down cannot have its changes overtake one another.
async function submit(name, value) {
  waiting[name] = value;
  heldUntil.set(name, Infinity);
  if (sending) return;
  sending = true;
  while (Object.keys(waiting).length > 0) {
    const change = waiting;
    waiting = {};
    let until = 0;
    try {
      const { frame } = await sendChange(change);
      answer(`From frame ${frame.toLocaleString("en")}`, false);
      until = performance.now() + HOLD_MS;
    } catch (error) {
      answer(`Not changed: ${error.message}`, true);
    }
    for (const sent of Object.keys(change)) heldUntil.set(sent, sent in waiting ? Infinity : until);
  }
  sending = false;
}

form.addEventListener("input", ({ target }) => {
  heldUntil.set(target.name, Infinity);
  if (target === slider) showSnr(slider.value);
});
form.addEventListener("change", ({ target }) => {
  const property = { range: "valueAsNumber", number: "valueAsNumber", checkbox: "checked" }[target.type] ?? "value";
  if (target.validity.valid) submit(target.name, target[property]);
  else answer(`Not changed: ${target.validationMessage}`, true);
});
// An edit that ends where it began has no change event.
for (const ending of ["focusout", "pointerup"]) {
  form.addEventListener(ending, ({ target }) => {
    if (ending === "focusout" || target === slider) heldUntil.set(target.name, performance.now() + HOLD_MS);
  });
}
form.addEventListener("submit", (event) => event.preventDefault());
pause.addEventListener("click", () => {
  showPause(!paused);
  submit("paused", paused);
});

export function showControls(cell, access) {
  const { settings, schemes } = cell;
  form.firstElementChild.disabled = access !== "granted";
  locked.hidden = access === "granted";
  write(locked, LOCKED[access] ?? "");
  children(form.elements.scheme, schemes.length, () => new Option()).forEach((option, index) => {
    if (option.value !== schemes[index]) option.value = option.text = schemes[index];
  });

  const free = (name) => performance.now() >= (heldUntil.get(name) ?? 0);
  slider.min = Math.min(slider.min, Math.floor(settings.snr_db));
  slider.max = Math.max(slider.max, Math.ceil(settings.snr_db));
  for (const name of ["snr_db", "csit", "modulation", "scheme", "doppler_hz"].filter(free)) {
    const control = form.elements[name];
    if (control.value !== String(settings[name])) control.value = settings[name];
  }
  if (free("snr_db")) showSnr(settings.snr_db);
  if (free("predict")) form.elements.predict.checked = settings.predict;
  if (free("paused")) showPause(cell.paused);
}
