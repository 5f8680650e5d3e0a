// Asks for the cell's state and shows it. The page pulls, so a slow browser only sees fewer pictures.

import { fetchState } from "./api.js";
import { showChannel } from "./channel.js";
import { showControls } from "./controls.js";
import { showNetwork } from "./network.js";
import { NOTHING, scaled, write } from "./text.js";
import { showUsers } from "./users.js";

/** With few cores, the time that the browser takes to paint comes out of the cell's. */
const REFRESH_MS = navigator.hardwareConcurrency > 4 ? 250 : 600;
const RETRY_MS = 1000;

const byId = (id) => document.getElementById(id);
const main = document.querySelector("main");

function activity(cell) {
  if (cell.paused) return "Paused";
  return cell.base_station.attached && cell.users.some((user) => user.node.attached) ? "Running" : "Waiting for nodes";
}

function show({ cell, problem, access }) {
  const live = cell && !problem;
  const state = live ? activity(cell) : "Offline";
  byId("state").dataset.state = state;
  write(byId("state"), state);
  byId("problem").hidden = !problem;
  write(byId("problem"), problem ? `Trying again: ${problem}` : "");
  write(byId("speed"), live ? `${cell.speed.toFixed(cell.speed < 0.1 ? 3 : 2)}×` : NOTHING);
  write(byId("sample-rate"), live ? scaled(cell.samples_per_second, "") : NOTHING);
  main.classList.toggle("stale", !live);
  main.inert = !live;
  if (!live) return;

  main.hidden = false;
  write(byId("frame"), cell.next_frame.toLocaleString("en"));
  showControls(cell, access);
  showNetwork(cell);
  showUsers(cell);
  showChannel(cell);
}

async function refresh() {
  const state = await fetchState().catch((error) => ({ problem: error.message }));
  // A hidden tab gets no animation frame, and so stops asking.
  setTimeout(() => requestAnimationFrame(refresh), state.problem ? RETRY_MS : REFRESH_MS);
  show(state);
}

refresh();
