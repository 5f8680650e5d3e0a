// Numbers as text, and the only way in which text enters the page.

export const NOTHING = "–";

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Gives `parent` `count` children, making new ones with `make(index)`, and returns them. */
export function children(parent, count, make) {
  while (parent.children.length > count) parent.lastElementChild.remove();
  while (parent.children.length < count) parent.append(make(parent.children.length));
  return [...parent.children];
}

export const fromTemplate = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);

export const signed = (number) => String(number).replace("-", "−");

/** Three digits and an SI prefix: 61.4 Mbit/s. */
export function scaled(value, unit) {
  if (value === null) return NOTHING;
  const rounded = Number(value.toPrecision(3));
  const step = Math.min(Math.max(Math.floor(Math.log10(rounded) / 3), 0), 4);
  const digits = step === 0 ? Math.round(rounded) : (rounded / 1000 ** step).toPrecision(3);
  return `${digits} ${["", "k", "M", "G", "T"][step]}${unit}`.trim();
}

export const powerOfTen = (exponent) => "10" + String(exponent).replace(/./g, (c) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[c] ?? "⁻");

export function errorRate(rate) {
  if (rate === null) return NOTHING;
  if (rate === 0) return "0";
  if (rate >= 0.1) return rate.toFixed(3);
  const [mantissa, exponent] = rate.toExponential(2).split("e");
  return `${mantissa}×${powerOfTen(exponent)}`;
}

export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
