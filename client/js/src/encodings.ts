/** The shapes of a payload. A value is −1, 0 or 1. */

export type Payload = { band?: number } & (
  | { key: number; value: number }
  | { vector: string }
  | { tuples: string }
  | { seed: string; cell: number }
  | { size: number; more: boolean }
  | { question: number; value: number }
);

/** A report exactly as it leaves the device. */
export type Report = { id: string } & Payload;

export const vectorBytes = (positions: number): number => Math.ceil(positions / 4);

/** Two bits for every position: 0 for 0, 1 for +1 and 2 for −1. */
export function encodeVector(values: Int8Array): Payload {
  const bytes = new Uint8Array(vectorBytes(values.length));
  for (let position = 0; position < values.length; position++) {
    const code = values[position] === -1 ? 2 : values[position]!;
    const shift = 2 * (position % 4);
    bytes[Math.floor(position / 4)]! |= code << shift;
  }
  return { vector: base64(bytes) };
}

/** Little-endian uint32, each 2·position + (1 if −1 else 0). */
export function encodeTuples(positions: Uint32Array, signs: Int8Array): Payload {
  const bytes = new Uint8Array(4 * positions.length);
  const view = new DataView(bytes.buffer);
  positions
    .map((position, index) => 2 * position + (signs[index]! < 0 ? 1 : 0))
    // Any order but the ascending one could tell own positions from the others.
    .sort()
    .forEach((word, index) => view.setUint32(4 * index, word, true));
  return { tuples: base64(bytes) };
}

const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

// Older Hermes has no btoa.
function base64(bytes: Uint8Array): string {
  const digitCount = Math.ceil((8 * bytes.length) / 6);
  const codes = new Uint8Array(4 * Math.ceil(digitCount / 4)).fill("=".charCodeAt(0));
  for (let digit = 0; digit < digitCount; digit++) {
    // A digit's six bits lie within two neighbouring bytes.
    const firstBit = 6 * digit;
    const firstByte = Math.floor(firstBit / 8);
    const sixteenBits = (bytes[firstByte]! << 8) | (bytes[firstByte + 1] ?? 0);
    const bitsAfter = 16 - 6 - (firstBit % 8);
    codes[digit] = DIGITS.charCodeAt((sixteenBits >> bitsAfter) & 0b111111);
  }
  let text = "";
  // Engines limit the number of a call's arguments.
  for (let at = 0; at < codes.length; at += 4096) {
    text += Reflect.apply(String.fromCharCode, null, codes.subarray(at, at + 4096));
  }
  return text;
}
