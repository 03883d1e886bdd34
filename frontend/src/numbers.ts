/** Reading, rounding and showing numbers. */

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** A finite decimal number, or null. Unlike `Number`, this takes neither "" nor "0x10". */
export function readNumber(text: string): number | null {
  const plain = text.trim().replaceAll("−", "-");
  return DECIMAL.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) : null;
}

export function significant(value: number, digits: number): number {
  return Number(value.toPrecision(digits));
}

/** The shortest decimal within about `step` of `value`, so that a click gives 0.72 and not 0.7199837. */
export function roundTo(value: number, step: number): number {
  const unit = 10 ** Math.floor(Math.log10(step));
  return significant(Math.round(value / unit) * unit, 14);
}

export function showNumber(value: number, digits = 6): string {
  const rounded = significant(value, digits);
  const size = Math.abs(rounded);
  const text = size !== 0 && (size < 1e-4 || size >= 1e7) ? rounded.toExponential() : String(rounded);
  return text.replace("e+", "e").replaceAll("-", "−");
}

export function showComplex({ re, im }: { re: number; im: number }, digits = 6): string {
  if (Math.abs(im) <= 1e-14 * Math.abs(re)) return showNumber(re, digits);
  return `${showNumber(re, digits)} ${im < 0 ? "−" : "+"} ${showNumber(Math.abs(im), digits)}i`;
}
