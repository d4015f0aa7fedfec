import { tagOf, viewOf, type ByteReader } from './byte-reader.js';
import { isSampleRate } from './chunk.js';
import { sampleDecoder, type SampleEncoding } from './encodings.js';
import type { Unreadable } from './unreadable.js';
import type { Layout } from './wav-header.js';

const INTEGERS: Record<number, SampleEncoding> = { 2: 's16', 3: 's24', 4: 's32' };
const FIXED_WIDTH: Record<string, SampleEncoding> = { fl32: 'f32', fl64: 'f64', ulaw: 'mulaw', alaw: 'alaw' };
const FIELD_BYTES = 22;
/** sox gives a size from here up when it writes to a pipe, and ffmpeg gives 0. */
const PLACEHOLDER = 0x7e000000;

/** Reads an AIFF or AIFF-C header, and leaves the reader at the first sample. `undefined` if it needs ffmpeg. */
export async function readAiffHeader(reader: ByteReader, errors: Unreadable): Promise<Layout | undefined> {
  const take = async (count: number): Promise<Uint8Array> => {
    const bytes = await reader.take(count);
    if (bytes.length < count) throw errors.truncatedHeader();
    return bytes;
  };
  const head = await take(12);
  const fileEnd = reader.position - 4 + viewOf(head).getUint32(4);
  const hasCodec = tagOf(head, 8, 4) === 'AIFC';
  let format: Omit<Layout, 'dataBytes'> | undefined;

  for (;;) {
    const header = await take(8);
    const [id, size] = [tagOf(header, 0, 4), viewOf(header).getUint32(4)];
    if (id === 'SSND') {
      if (!format) return undefined;
      const offset = viewOf(await take(8)).getUint32(0);
      await reader.skip(offset);
      return {
        ...format,
        dataBytes: size < 8 || size >= PLACEHOLDER ? Infinity : size - 8 - offset,
        fileEnd,
      };
    }
    const body = await take(Math.min(size, FIELD_BYTES));
    if (id === 'COMM') format = parseFormat(body, hasCodec, errors);
    await reader.skip(size - body.length + (size % 2));
  }
}

function parseFormat(
  body: Uint8Array,
  hasCodec: boolean,
  errors: Unreadable,
): Omit<Layout, 'dataBytes'> | undefined {
  if (body.length < 18) throw errors.damaged('its format chunk is too short');
  const view = viewOf(body);
  const channels = view.getUint16(0);
  // The rate is an 80-bit float: a biased exponent, then the mantissa with its leading one.
  const sampleRate = Math.round(view.getUint32(10) * 2 ** (view.getUint16(8) - 16_383 - 31));
  if (channels === 0) throw errors.damaged('it gives 0 channels');
  if (!isSampleRate(sampleRate)) throw errors.damaged(`it gives a sample rate of ${sampleRate} Hz`);

  const codec = hasCodec ? tagOf(body, 18, 4).toLowerCase() : 'none';
  const isInteger = ['none', 'twos', 'sowt'].includes(codec);
  const encoding = isInteger ? INTEGERS[Math.ceil(view.getUint16(6) / 8)] : FIXED_WIDTH[codec];
  return encoding && { sampleRate, decoder: sampleDecoder(encoding, channels, codec === 'sowt') };
}
