// One card for each UE: what it hears, what it makes of that, and how well.

import { hueVariable } from "./canvas.js";
import { drawHistory } from "./history.js";
import { markAbsence } from "./network.js";
import { drawScatter, rms } from "./scatter.js";
import { children, errorRate, fromTemplate, scaled, write } from "./text.js";

/** A plot's half-width over the RMS amplitude: room for most of a cloud, and for 64-QAM's corners with their noise. */
const [CLOUD_REACH, CONSTELLATION_REACH] = [2, 1.55];

function makeCard(id) {
  const card = fromTemplate("user");
  card.id = `ue-${id}`;
  card.ariaLabel = `UE ${id}`;
  card.style.setProperty("--hue", `var(${hueVariable(id)})`);
  write(card.querySelector("h2"), `UE ${id}`);
  return card;
}

function showUser(card, user, cell) {
  const part = (name) => card.querySelector(`.${name}`);
  const absence = markAbsence(card, user.node) ?? "";
  write(part("absence"), absence === "gone" ? `gone: ${user.node.gone_because}` : absence);
  write(part("ber"), errorRate(user.ber));
  write(part("theory"), errorRate(user.theory));
  write(part("goodput"), scaled(user.goodput, "bit/s"));
  part("ber").title = `${user.bit_errors} errors in ${user.bits} bits since frame ${cell.settings.first_frame}`;

  // Drawing is most of the page's cost, and in a large cell most cards are far out of sight.
  if (Math.abs(card.getBoundingClientRect().top) > 2 * innerHeight) return;
  const { antenna_0: first, antenna_1: second, combined } = user.scatter;
  const shared = CLOUD_REACH * rms([...first, ...second]);
  drawScatter(part("antenna-0"), first, shared, "--muted");
  drawScatter(part("antenna-1"), second, shared, "--muted");
  drawScatter(part("combined"), combined, CONSTELLATION_REACH * rms(combined), "--hue");
  drawHistory(part("history"), user.history, cell);
}

export function showUsers(cell) {
  const cards = children(document.getElementById("users"), cell.users.length, makeCard);
  cards.forEach((card, id) => showUser(card, cell.users[id], cell));
}
