import { adpcmDecoder } from './adpcm.js';
import { tagOf, viewOf, type ByteReader } from './byte-reader.js';
import { isSampleRate } from './chunk.js';
import { sampleDecoder, type Decoder, type SampleEncoding } from './encodings.js';
import type { Unreadable } from './unreadable.js';

export interface Layout {
  sampleRate: number;
  decoder: Decoder;
  /** `Infinity` if the audio runs to the end of the input. */
  dataBytes: number;
  /** Where in the input the header says that its file ends, tags included. */
  fileEnd?: number;
}

const IMA_ADPCM = 0x11;
const EXTENSIBLE = 0xfffe;
/** By format code, then by bytes a sample. */
const WAV_ENCODINGS: Record<number, Record<number, SampleEncoding>> = {
  1: { 1: 'u8', 2: 's16', 3: 's24', 4: 's32' },
  3: { 4: 'f32', 8: 'f64' },
  6: { 1: 'alaw' },
  7: { 1: 'mulaw' },
};
/** All that is read of a `fmt ` or `ds64` chunk. The rest is skipped, as other chunks are. */
const FIELD_BYTES = 40;

/** Reads a RIFF, RIFX or RF64 header, and leaves the reader at the first sample. `undefined` if it needs ffmpeg. */
export async function readWavHeader(reader: ByteReader, errors: Unreadable): Promise<Layout | undefined> {
  const start = reader.position;
  const head = await reader.take(12);
  if (head.length < 12) throw errors.truncatedHeader();
  const little = tagOf(head, 0, 4) !== 'RIFX';
  let fileBytes = 8 + viewOf(head).getUint32(4, little);
  let longDataBytes: number | undefined;
  let format: Omit<Layout, 'dataBytes'> | undefined;

  for (;;) {
    const header = await reader.take(8);
    if (header.length < 8) {
      throw reader.position - start < fileBytes
        ? errors.truncatedHeader()
        : errors.damaged('it has no data chunk');
    }
    const [id, size] = [tagOf(header, 0, 4), viewOf(header).getUint32(4, little)];
    if (id === 'data') {
      if (!format) throw errors.damaged('no format comes before the audio');
      const declared = longDataBytes ?? (isPlaceholder(size) ? Infinity : size);
      // A size of 0 was never filled in, unless the file's own size was and counts chunks that follow.
      const unfinished =
        declared === 0 && (fileBytes <= reader.position - start || isPlaceholder(fileBytes - 8));
      return { ...format, dataBytes: unfinished ? Infinity : declared, fileEnd: start + fileBytes };
    }

    const body = await reader.take(Math.min(size, FIELD_BYTES));
    if (body.length < Math.min(size, FIELD_BYTES)) throw errors.truncatedHeader();
    if (id === 'fmt ') {
      format = parseFormat(viewOf(body), little, errors);
      if (!format) return undefined;
    }
    if (id === 'ds64' && size >= 16) {
      fileBytes = 8 + Number(viewOf(body).getBigUint64(0, true));
      longDataBytes = Number(viewOf(body).getBigUint64(8, true));
    }
    await reader.skip(size - body.length);
    // A chunk of odd size is padded with a zero, which some writers forget.
    if (size % 2 === 1 && (await reader.peek(1))[0] === 0) await reader.skip(1);
  }
}

/** A program that writes to a pipe cannot know the size, and puts one just under 2 or 4 GiB. */
function isPlaceholder(size: number): boolean {
  return size >= 0xffff0000 || Math.abs(size - 2 ** 31) <= 0x20000;
}

function parseFormat(
  view: DataView,
  little: boolean,
  errors: Unreadable,
): Omit<Layout, 'dataBytes'> | undefined {
  if (view.byteLength < 16) throw errors.damaged('its format chunk is too short');
  const field = (at: number): number => view.getUint16(at, little);
  const code = field(0) === EXTENSIBLE && view.byteLength >= 26 ? field(24) : field(0);
  const [channels, blockBytes, bits] = [field(2), field(12), field(14)];
  const sampleRate = view.getUint32(4, little);
  if (channels === 0) throw errors.damaged('it gives 0 channels');
  if (!isSampleRate(sampleRate)) throw errors.damaged(`it gives a sample rate of ${sampleRate} Hz`);

  if (code === IMA_ADPCM && bits === 4 && little && blockBytes > 4 * channels) {
    return { sampleRate, decoder: adpcmDecoder(channels, blockBytes) };
  }
  const width = Math.ceil(bits / 8);
  const encoding = WAV_ENCODINGS[code]?.[width];
  if (!encoding) return undefined;
  // Such samples lie at either end of a wider slot, depending on the writer, and a guess could give noise.
  if (blockBytes > width * channels) throw errors.unsupported(`a WAV file with padded ${bits}-bit samples`);
  return { sampleRate, decoder: sampleDecoder(encoding, channels, little) };
}
