// Samples in the complex plane.

import { begin, crisp, dot, line } from "./canvas.js";

/** The RMS amplitude of interleaved I and Q, or 1 where there is none. */
export function rms(values) {
  const power = (2 * values.reduce((sum, value) => sum + value * value, 0)) / values.length;
  return Math.sqrt(power) || 1;
}

export function drawScatter(canvas, values, halfWidth, variable) {
  const { pen, width, height, colour } = begin(canvas);
  line(pen, [[crisp(width / 2), 0], [crisp(width / 2), height]], colour("--rule"));
  line(pen, [[0, crisp(height / 2)], [width, crisp(height / 2)]], colour("--rule"));
  const scale = width / 2 / halfWidth;
  const radius = Math.max(1, width / 120);
  Object.assign(pen, { fillStyle: colour(variable), globalAlpha: 0.6 });
  for (let i = 0; i + 1 < values.length; i += 2) {
    const [x, y] = [width / 2 + values[i] * scale, height / 2 - values[i + 1] * scale];
    // A square is much cheaper to paint, and at this size looks the same.
    if (radius * devicePixelRatio < 2) pen.fillRect(x - 0.9 * radius, y - 0.9 * radius, 1.8 * radius, 1.8 * radius);
    else dot(pen, x, y, radius);
  }
}
