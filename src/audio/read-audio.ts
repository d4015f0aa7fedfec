import { checkOptionNames, SonicHandError, throwIfAborted, type Logger } from '../core/index.js';
import { readAiffHeader } from './aiff-header.js';
import { ByteReader } from './byte-reader.js';
import { openBytes, type AudioBytes } from './bytes.js';
import { ChannelMixer } from './channel-mixer.js';
import { checkSampleRate, type AudioChunk } from './chunk.js';
import { decodeCompressed, type Origin } from './compressed/decode.js';
import { detectFormat } from './compressed/formats.js';
import { ENCODINGS, sampleDecoder, type SampleEncoding } from './encodings.js';
import { bytesBeforeNext } from './joined.js';
import { LevelMeter } from './level-meter.js';
import { readSamples, type Reading } from './read-samples.js';
import { Unreadable } from './unreadable.js';
import { readWavHeader, type Layout } from './wav-header.js';

/** The format of audio that has no header. Samples are little-endian and channels interleaved. */
export interface RawFormat {
  /** The sample rate in Hz. */
  sampleRate: number;
  /** The number of channels, from 1 to 64. Default: 1. */
  channels?: number | undefined;
  /** How each sample is stored. Default: `'s16'`. */
  encoding?: SampleEncoding | undefined;
}

/** The options of {@link readAudio}. */
export interface ReadAudioOptions {
  /** Reads bare samples of this format instead of a file with a header. */
  raw?: RawFormat | undefined;
  /** Stops the reading and releases the source. */
  signal?: AbortSignal | undefined;
  /**
   * Gets warnings about the recording: silence, clipping, damage, parts left unread, and channels that cancel.
   *
   * Each comes once. Channels cancel when their sum has under a tenth of their energy, and the loudest is
   * then taken alone. A recording is silent or very quiet if its peak is under -55 dB, and clipped if 1% of
   * its samples are at full scale. It may be truncated if an MP3 with no stated length ends inside a frame,
   * or an Ogg file has no end mark. It is damaged if ffmpeg could not decode all of it.
   */
  logger?: Logger | undefined;
}

const MAX_RAW_CHANNELS = 64;
/** Up to this much after a file's end is taken for padding or a tag, and not for lost audio. */
const MAX_TRAILER_BYTES = 1024;
const SEARCH_BYTES = 65_536;

/**
 * Streams a recording as mono chunks of about 100 ms or less, at its own sample rate. WAV, AIFF and raw PCM are
 * read anywhere. In Node, MP3, M4A, Ogg, FLAC, WebM and a video's sound are read with ffmpeg or an optional
 * decoder. Nothing is opened until the first chunk is asked for, and leaving the loop releases the source.
 *
 * WAV may be RIFF, RIFX, RF64, extensible or of unknown size, with 8 to 32-bit PCM, float, mu-law, A-law or
 * IMA ADPCM. AIFF and AIFF-C may hold 16 to 32-bit PCM, float, mu-law or A-law. Their other encodings need
 * ffmpeg, as do M4A, MP4, MOV, WebM, MKV, AVI, MPEG, FLV, AAC, CAF, AMR, WMA, AU and Wave64. Of a video, the
 * first sound track is read.
 *
 * WAV and AIFF files that were joined, as by `cat`, are all read, each at its own rate, so a stream is read until
 * it ends. Joined MP3, AAC, Ogg and WebM files are read too. Joined FLAC, MP4, CAF, Wave64 or WMA gives a warning.
 *
 * ffmpeg is told the format and may use no network, so a playlist or a reference inside a file opens nothing.
 * MP4, MOV, CAF and AVI that do not come as a path are first copied to a private temporary file of up to 4
 * GiB, which is then removed.
 *
 * The loop throws `not_found` for a missing file, `invalid_argument` for a directory, `missing_dependency`
 * with the install command if there is no decoder, and `timeout` if ffmpeg gives nothing for 60 s, though a
 * piped stream may pause for any time. It throws `invalid_data` for a file that is empty, damaged, not audio
 * or truncated. Truncation shows before the first chunk, but only at the end of a stream, FLAC, CAF or WMA. A
 * format that states no length, such as AMR or MPEG-TS, may be cut short unnoticed.
 *
 * @example
 * await session.sendAudio(readAudio('question.wav'));
 */
export async function* readAudio(
  source: AudioBytes,
  options: ReadAudioOptions = {},
): AsyncGenerator<AudioChunk, void, undefined> {
  checkOptionNames('readAudio', options, 'raw signal');
  const { raw, signal, logger } = options;
  throwIfAborted(signal);
  const given = raw && rawLayout(raw);
  const { pull, close, size, path } = await openBytes(source, signal);
  try {
    const errors = new Unreadable(path, logger);
    const mixer = new ChannelMixer((channel) =>
      errors.warn(`has channels that cancel each other, so only channel ${channel + 1} is used.`),
    );
    const reading = { reader: new ByteReader(pull), errors, mixer, signal, size, raw: Boolean(raw) };
    const chunks = given ? readSamples(given, reading) : readFiles(reading, { source, path });
    const meter = logger && new LevelMeter();
    let heard = false;
    for await (const chunk of chunks) {
      heard = true;
      meter?.add(chunk.samples);
      yield chunk;
    }
    if (!heard) throw errors.empty();
    const fault = meter?.fault();
    if (fault) errors.warn(fault);
  } finally {
    close();
  }
}

/** Reads a file, and each WAV or AIFF file that is joined to a WAV or AIFF file before it. */
async function* readFiles(reading: Reading, origin: Origin): AsyncGenerator<AudioChunk, void, undefined> {
  const { reader, errors } = reading;
  while ((await reader.peek(1)).length > 0) {
    const layout = yield* readFile(reading, origin);
    if (!layout) return;
    const end = Math.max(reader.position, layout.fileEnd ?? 0);
    for (let count; (count = await bytesBeforeNext(reader, 1, SEARCH_BYTES)) > 0;) await reader.skip(count);
    if (reader.position - end > MAX_TRAILER_BYTES)
      errors.warn('has more data after its audio, which is not read. If it is a recording, give it alone.');
  }
}

/** Returns the file's layout, unless a decoder has taken the rest of the input. */
async function* readFile(reading: Reading, origin: Origin): AsyncGenerator<AudioChunk, Layout | void> {
  const { reader, errors } = reading;
  const format = await detectFormat(reader);
  if (!format) throw errors.unknownFormat();
  if ((await reader.peek(12)).length < 12) throw errors.truncatedHeader();
  if (format.demuxer !== 'wav' && format.demuxer !== 'aiff')
    return yield* decodeCompressed(format, reading, origin);

  reader.mark();
  const layout = await (format.demuxer === 'wav' ? readWavHeader : readAiffHeader)(reader, errors);
  if (layout) {
    reader.unmark();
    yield* readSamples(layout, { ...reading, joinable: true });
    return layout;
  }
  const name = `${format.name} of an unusual encoding`;
  if (!reader.rewind()) throw errors.unsupported(name);
  yield* decodeCompressed({ ...format, name }, reading, origin);
}

function rawLayout({ sampleRate, channels = 1, encoding = 's16' }: RawFormat): Layout {
  checkSampleRate('raw.sampleRate', sampleRate);
  if (!Number.isInteger(channels) || channels < 1 || channels > MAX_RAW_CHANNELS) {
    const message = `raw.channels must be a whole number from 1 to ${MAX_RAW_CHANNELS}, not ${JSON.stringify(channels)}.`;
    throw new SonicHandError('invalid_argument', message);
  }
  if (!Object.hasOwn(ENCODINGS, encoding)) {
    const message = `raw.encoding must be one of ${Object.keys(ENCODINGS).join(', ')}, not ${JSON.stringify(encoding)}.`;
    throw new SonicHandError('invalid_argument', message);
  }
  return { sampleRate, decoder: sampleDecoder(encoding, channels, true), dataBytes: Infinity };
}
