/** The user's own model in a link: its TOML text, raw-deflated, in base64url. */

import { deflateSync, Inflate, strFromU8, strToU8 } from "fflate";

/** Well above the server's limit on a model file, and far below what a crafted link could inflate to. */
const MAX_BYTES = 2_000_000;
/** The inflater yields nothing of a piece in which it fails, so it gets small ones, and the last byte by itself. */
const PIECE = 64;

/** Every link on the page holds the same model, and all are rewritten whenever a slider moves. */
let lastPacked: { toml: string; packed: string } | undefined;

export function packModel(toml: string): string {
  if (lastPacked?.toml === toml) return lastPacked.packed;
  const binary = Array.from(deflateSync(strToU8(toml), { level: 9 }), (byte) => String.fromCharCode(byte)).join("");
  lastPacked = { toml, packed: btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "") };
  return lastPacked.packed;
}

function leadingBytes(packed: string): Uint8Array {
  const digits = /^[\w+/-]*/.exec(packed)?.[0] ?? "";
  const whole = digits.length % 4 === 1 ? digits.slice(0, -1) : digits;
  return Uint8Array.from(atob(whole.replaceAll("-", "+").replaceAll("_", "/")), (char) => char.charCodeAt(0));
}

/** The text, or as many whole lines of it as can be read. */
export function unpackModel(packed: string): { toml: string; whole: boolean } {
  const bytes = leadingBytes(packed);
  let binary = "";
  const inflater = new Inflate((piece) => {
    binary += strFromU8(piece, true);
    if (binary.length > MAX_BYTES) throw new RangeError("The model is too large.");
  });
  const last = bytes.length - 1;
  let whole = bytes.length > 0;
  try {
    for (let at = 0; at < last; at += PIECE) inflater.push(bytes.subarray(at, Math.min(at + PIECE, last)));
    inflater.push(bytes.subarray(last), true);
  } catch {
    whole = false;
  }
  const text = strFromU8(strToU8(binary, true));
  return { toml: whole ? text : text.slice(0, text.lastIndexOf("\n", MAX_BYTES / 10) + 1), whole };
}
