// The true channel, which only the operator sees.

import { begin, crisp, dot, hueVariable, label, line } from "./canvas.js";
import { signed, write } from "./text.js";

/** A dial's rim, in amplitude. A Rayleigh coefficient of unit mean power passes it 2% of the time. */
const RIM = 2;
/** Below this size a dial cannot be read, and a square shows the gain alone. */
const SMALLEST_DIAL = 14;

function drawPhasors(canvas, { matrix }, { users, antennas }) {
  const { pen, width, height, em, colour } = begin(canvas);
  const [left, top, gap] = [3 * em, 1.2 * em, users > 4 ? 1 : 0.5 * em];
  const across = (width - left) / antennas;
  const down = Math.min((height - top - gap * (users - 1)) / (2 * users), Math.max(1.3 * across, 4 * em));
  const labelStep = Math.max(Math.ceil((1.6 * em) / across), 1);
  const radius = 0.45 * Math.min(across, down);
  for (let antenna = 0; antenna < antennas; antenna += labelStep) {
    label(pen, antenna + 1, left + (antenna + 0.5) * across, 0.5 * em, colour("--muted"));
  }
  for (let user = 0; user < users; user++) {
    const [hue, start] = [colour(hueVariable(user)), top + user * (2 * down + gap)];
    label(pen, `UE ${user}`, 0, start + down, hue, "left");
    for (let path = 0; path < 2 * antennas; path++) {
      const [re, im] = matrix[2 * antennas * user + path];
      const [x, y] = [left + ((path >> 1) + 0.5) * across, start + ((path & 1) + 0.5) * down];
      const gain = Math.hypot(re, im);
      pen.globalAlpha = 0.04 + 0.3 * Math.min(gain / RIM, 1);
      if (2 * radius < SMALLEST_DIAL) {
        pen.globalAlpha *= 2.9;
        pen.fillRect(x - across / 2, y - down / 2, across, down);
      } else {
        dot(pen, x, y, radius);
        pen.globalAlpha = 1;
        const scale = radius / Math.max(RIM, gain);
        line(pen, [[x, y], [x + re * scale, y - im * scale]], hue, 2);
        dot(pen, x + re * scale, y - im * scale, Math.min(3, radius / 4));
      }
    }
    pen.globalAlpha = 1;
  }
}

function drawProfile(canvas, { power_db: profiles }, { ofdm }) {
  const { pen, width, height, em, colour } = begin(canvas);
  const [left, top, bottom] = [3.4 * em, 0.5 * em, height - 1.5 * em];
  const levels = profiles.flat();
  const high = 5 * Math.ceil(Math.max(...levels, 1) / 5);
  const low = 5 * Math.floor(Math.min(...levels, -1) / 5);
  const y = (level) => top + ((high - level) / (high - low)) * (bottom - top);
  for (const level of [high, low]) {
    line(pen, [[left, crisp(y(level))], [width, crisp(y(level))]], colour("--rule"));
    label(pen, `${signed(level)} dB`, left - 6, y(level), colour("--muted"), "right");
  }
  profiles.forEach((profile, user) => {
    const points = profile.map((level, index) => [left + (index / (profile.length - 1)) * (width - left), y(level)]);
    line(pen, points, colour(hueVariable(user)), 1.6);
  });
  const axis = ofdm ? "Power across the subcarriers" : "Power through the frame";
  label(pen, axis, (left + width) / 2, height - 0.55 * em, colour("--muted"));
}

export function showChannel({ channel, settings }) {
  write(document.getElementById("channel-name"), settings.channel);
  const [phasors, profile] = ["phasors", "profile"].map((id) => document.getElementById(id));
  profile.hidden = !(channel?.power_db[0].length > 1);
  if (channel) drawPhasors(phasors, channel, settings);
  else begin(phasors);
  if (!profile.hidden) drawProfile(profile, channel, settings);
}
