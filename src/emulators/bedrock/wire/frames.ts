import { crc32 } from 'node:zlib';
import { unparsable } from '../errors.js';

const PRELUDE_BYTES = 12;
const CRC_BYTES = 4;
export const MAX_FRAME_BYTES = 16 * 1024 * 1024;
const [BYTES, STRING, TIMESTAMP] = [6, 7, 8];

/** One message of the AWS event stream. Header values are left as bytes. */
export interface Frame {
  headers: Map<string, Buffer>;
  payload: Buffer;
}

export function encodeHeaders(headers: Record<string, string>): Buffer {
  return Buffer.concat(
    Object.entries(headers).flatMap(([name, value]) => [
      Buffer.of(name.length),
      Buffer.from(name),
      Buffer.of(STRING, value.length >> 8, value.length & 0xff),
      Buffer.from(value),
    ]),
  );
}

export function encodeFrame(headers: Buffer, payload: string): Buffer {
  const end = PRELUDE_BYTES + headers.length + Buffer.byteLength(payload);
  const frame = Buffer.allocUnsafe(end + CRC_BYTES);
  frame.writeUInt32BE(frame.length, 0);
  frame.writeUInt32BE(headers.length, 4);
  frame.writeUInt32BE(crc32(frame.subarray(0, 8)), 8);
  headers.copy(frame, PRELUDE_BYTES);
  frame.write(payload, PRELUDE_BYTES + headers.length);
  frame.writeUInt32BE(crc32(frame.subarray(0, end)), end);
  return frame;
}

export function decodeFrame(frame: Buffer): Frame {
  const end = frame.length - CRC_BYTES;
  if (end < PRELUDE_BYTES || frameLength(frame) !== frame.length) throw unparsable('A frame is cut short.');
  if (crc32(frame.subarray(0, end)) !== frame.readUInt32BE(end)) throw unparsable('A frame has a bad CRC.');

  const headers = new Map<string, Buffer>();
  const headersEnd = PRELUDE_BYTES + frame.readUInt32BE(4);
  let at = PRELUDE_BYTES;
  while (at < Math.min(headersEnd, end)) {
    const typeAt = at + 1 + frame.readUInt8(at);
    const type = frame[typeAt];
    if (typeAt >= end || (type !== TIMESTAMP && type !== BYTES && type !== STRING)) break;
    const name = frame.toString('latin1', at + 1, typeAt);
    const start = typeAt + (type === TIMESTAMP ? 1 : 3);
    at = start + (type === TIMESTAMP ? 8 : frame.readUInt16BE(typeAt + 1));
    headers.set(name, frame.subarray(start, at));
  }
  if (at !== headersEnd || at > end) throw unparsable('A frame has malformed headers.');
  return { headers, payload: frame.subarray(headersEnd, end) };
}

function frameLength(bytes: Buffer): number {
  const length = bytes.readUInt32BE(0);
  if (crc32(bytes.subarray(0, 8)) !== bytes.readUInt32BE(8)) throw unparsable('A prelude has a bad CRC.');
  if (length > MAX_FRAME_BYTES) throw unparsable(`A frame is longer than ${MAX_FRAME_BYTES} bytes.`);
  return length;
}

/** Finds the frames in bytes that arrive split anywhere. */
export class FrameReader {
  #rest: Buffer = Buffer.alloc(0);

  *read(bytes: Buffer): Generator<Frame> {
    this.#rest = this.#rest.length > 0 ? Buffer.concat([this.#rest, bytes]) : bytes;
    while (this.#rest.length >= PRELUDE_BYTES) {
      const length = frameLength(this.#rest);
      if (this.#rest.length < length) return;
      const frame = this.#rest.subarray(0, length);
      this.#rest = this.#rest.subarray(length);
      yield decodeFrame(frame);
    }
  }
}
