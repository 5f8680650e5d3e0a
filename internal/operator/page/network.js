// The nodes, and the messages on the links between them.

import { hueVariable } from "./canvas.js";
import { children, fromTemplate, plural, scaled, signed, write } from "./text.js";

const KNOWLEDGE = { sounded: "sounds the channel", genie: "told the channel", none: "told a wrong channel" };

/** Marks `element` for a node that is not attached, and says in a word why. */
export function markAbsence(element, node) {
  const gone = !node.attached && node.gone_because !== "";
  element.classList.toggle("absent", !node.attached);
  element.classList.toggle("gone", gone);
  if (!node.attached) return gone ? "gone" : "not attached";
}

function makeFlow() {
  const item = document.createElement("li");
  item.append(document.createElement("b"), " ", document.createElement("span"));
  return item;
}

function showFlows(list, flows) {
  const ordered = flows.toSorted((a, b) => (b.kind === "samples") - (a.kind === "samples"));
  children(list, ordered.length, makeFlow).forEach((item, index) => {
    const { kind, messages, bytes_per_second: rate } = ordered[index];
    item.dataset.kind = kind;
    item.classList.toggle("flowing", rate > 0);
    write(item.firstChild, kind);
    write(item.lastChild, rate > 0 ? scaled(rate, "B/s") : `×${scaled(messages, "")}`);
  });
}

function showLink(link, node, down, up) {
  markAbsence(link, node);
  showFlows(link.querySelector(".down"), down);
  showFlows(link.querySelector(".up"), up);
}

function showNode(box, node, detail) {
  write(box.querySelector("span"), markAbsence(box, node) ?? detail);
}

function makeBranch(id) {
  const branch = fromTemplate("branch");
  branch.style.setProperty("--hue", `var(${hueVariable(id)})`);
  write(branch.querySelector(".node b"), `UE ${id}`);
  return branch;
}

export function showNetwork({ base_station: station, users, settings }) {
  const detail = `${plural(settings.antennas, "antenna")}\n${KNOWLEDGE[settings.csit]}`;
  showNode(document.getElementById("base-station"), station, detail);
  showLink(document.getElementById("trunk"), station, station.sent, station.received);
  write(document.querySelector("#air span"), `${settings.ofdm ? "OFDM" : "flat"}\nSNR ${signed(settings.snr_db)} dB`);
  children(document.getElementById("branches"), users.length, makeBranch).forEach((branch, id) => {
    const { node } = users[id];
    showNode(branch.querySelector(".node"), node, "2 antennas");
    showLink(branch.querySelector(".link"), node, node.received, node.sent);
  });
}
