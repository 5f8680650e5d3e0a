// What the plots share: a sharp, cleared canvas and the theme's colours.

const HUES = 6;

export const hueVariable = (user) => `--user-${user % HUES}`;

/** Clears `canvas`, and returns its pen with its size in CSS pixels. */
export function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  const em = parseFloat(style.fontSize);
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: `${0.8 * em}px ${style.fontFamily}`, textBaseline: "middle", lineJoin: "round" });
  return { pen, width, height, em, colour: (variable) => style.getPropertyValue(variable) };
}

export function line(pen, points, strokeStyle, lineWidth = 1) {
  Object.assign(pen, { strokeStyle, lineWidth });
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

export function dot(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

export function label(pen, text, x, y, fillStyle, textAlign = "center") {
  Object.assign(pen, { fillStyle, textAlign });
  pen.fillText(text, x, y);
}

/** The middle of a pixel, where a thin line is sharp. */
export const crisp = (position) => Math.floor(position) + 0.5;
