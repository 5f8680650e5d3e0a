// A UE's error rate and its theory over time, with a mark at each change of the settings.

import { begin, crisp, dot, label, line } from "./canvas.js";
import { powerOfTen, signed } from "./text.js";

const DECADES = 6;
const SHORTEST_SECONDS = 15;
/** Theory is not drawn across a longer silence, such as a pause. */
const GAP_SECONDS = 3;

const CAPTIONS = {
  csit: (csit) => (csit === "none" ? "no knowledge" : csit),
  snr_db: (snr) => `${signed(snr)} dB`,
  modulation: (name) => name.toUpperCase(),
  scheme: (name) => name,
  doppler_hz: (doppler) => `${doppler} Hz`,
  predict: (predict) => (predict ? "predicting" : "not predicting"),
};

/** As many of the changed settings as fit. */
function caption(before, after, fits) {
  const words = Object.keys(CAPTIONS).flatMap((key) => (before[key] === after[key] ? [] : CAPTIONS[key](after[key])));
  while (words.length > 0 && !fits(words.join(", "))) words.pop();
  return words.join(", ");
}

/** Splits the points into runs with one revision and no long gap. */
function runs(points) {
  const found = [];
  points.forEach((point, index) => {
    const last = points[index - 1];
    if (last?.revision !== point.revision || point.seconds - last.seconds > GAP_SECONDS) found.push([]);
    found.at(-1).push(point);
  });
  return found;
}

export function drawHistory(canvas, points, { seconds: now, stretches }) {
  const { pen, width, height, em, colour } = begin(canvas);
  const [left, right, top, bottom] = [2.5 * em, width - 3, 1.3 * em, height - 1.4 * em];
  const span = Math.max(SHORTEST_SECONDS, now - (points[0]?.seconds ?? now));
  const x = (seconds) => right - ((now - seconds) / span) * (right - left);
  const y = (rate) => top + Math.min(-Math.log10(rate) / DECADES, 1) * (bottom - top);
  const muted = colour("--muted");

  for (let decade = 0; decade <= DECADES; decade++) {
    const level = crisp(y(10 ** -decade));
    line(pen, [[left, level], [right, level]], colour("--rule"));
    if (decade % 2 === 0) label(pen, decade ? powerOfTen(-decade) : "1", left - 6, level, muted, "right");
  }
  for (let age = 0; age < span * 0.96; age += span > 30 ? 15 : 5) {
    label(pen, age ? `−${age} s` : "now", x(now - age), height - 0.5 * em, muted, age ? "center" : "right");
  }

  // The first base station's arrival is no change worth a mark.
  stretches.forEach((stretch, index) => {
    const start = crisp(x(stretch.seconds));
    if (!stretches[index - 1]?.settings.scheme || start < left) return;
    pen.setLineDash([3, 3]);
    line(pen, [[start, 2], [start, bottom]], colour("--wire"));
    pen.setLineDash([]);
    const room = x(stretches[index + 1]?.seconds ?? now) - start;
    const fits = (text) => pen.measureText(text).width + 6 < room;
    const text = caption(stretches[index - 1].settings, stretch.settings, fits);
    label(pen, text, start + 4, 0.55 * em, colour("--ink"), "left");
  });

  pen.fillStyle = colour("--hue");
  for (const point of points) {
    // A rate under the axis, such as no errors at all, rests faintly on it.
    pen.globalAlpha = point.ber < 10 ** -DECADES ? 0.25 : 0.8;
    dot(pen, x(point.seconds), y(point.ber), 0.18 * em);
  }
  pen.globalAlpha = 0.85;
  for (const run of runs(points.filter((point) => point.theory !== null))) {
    line(pen, run.map((point) => [x(point.seconds), y(point.theory)]), colour("--ink"), 1.1);
  }
}
