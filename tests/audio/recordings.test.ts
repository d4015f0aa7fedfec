import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { PassThrough } from 'node:stream';
import { bytesToPcm, encodeWav, pcmToBytes, readAudio, type AudioBytes } from 'sonic-hand/audio';
import { afterAll, afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { describeWith, program } from '../support/needs.js';
import { collect } from '../support/streams.js';

vi.mock('node:child_process', { spy: true });

const folder = mkdtempSync(join(tmpdir(), 'recordings-'));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => void vi.unstubAllEnvs());

const HELLO = resolve('assets/hello.wav');
const FFMPEG = program('ffmpeg')!;
const VIDEO = '-f lavfi -i testsrc=d=5:s=32x32:r=5';

const ffmpeg = (args: string) =>
  execFileSync(FFMPEG, `-y -v error ${args}`.split(' '), { stdio: 'pipe', maxBuffer: 1 << 26 });
const hideFfmpeg = () => vi.stubEnv('PATH', folder);

/** The bundled recording in another format. Arguments that end in `-` write to a pipe. */
function made(args: string) {
  if (args.endsWith(' -')) return ffmpeg(`-i ${HELLO} ${args}`);
  const path = join(folder, args.split(' ').at(-1)!);
  ffmpeg(`-i ${HELLO} ${args.replace(/\S+$/, path)}`);
  return readFileSync(path);
}

function saved(bytes: Uint8Array | string, name = 'misnamed.wav') {
  writeFileSync(join(folder, name), bytes);
  return join(folder, name);
}

/** Fills one buffer again and again, as a socket reader may. */
async function* split(bytes: Buffer, size = 997) {
  const buffer = Buffer.alloc(size);
  for (let at = 0; at < bytes.length; at += size) yield buffer.subarray(0, bytes.copy(buffer, 0, at));
}

async function read(source: AudioBytes, options: Parameters<typeof readAudio>[1] = {}) {
  const warnings: string[] = [];
  const logger = { debug() {}, warn: (message: string) => void warnings.push(message) };
  const chunks = await collect(readAudio(source, { ...options, logger }));
  return { samples: chunks.flatMap(({ samples }) => [...samples]), warnings };
}

/** Compares with ffmpeg's own decoding of the file. Decoders differ in the padding that they leave at the end. */
async function expectDecoded(bytes: Buffer, sources: AudioBytes[]) {
  const expected = bytesToPcm(ffmpeg(`-i ${saved(bytes, 'reference')} -vn -ac 1 -f s16le -`));
  for (const source of sources) {
    const { samples, warnings } = await read(source);
    expect(warnings).toEqual([]);
    expect(Math.abs(samples.length / expected.length - 1)).toBeLessThan(0.02);
    let [signal, noise] = [0, 0];
    for (const [i, sample] of expected.entries()) {
      signal += sample ** 2;
      noise += (sample - (samples[i] ?? 0)) ** 2;
    }
    expect(noise / signal).toBeLessThan(0.01);
  }
}

const WITHOUT_FFMPEG = [
  '-ac 2 -ar 44100 a.mp3',
  'a.mp3',
  'a.opus',
  '-ac 2 a.ogg',
  'a.flac',
  'a.aiff',
  '-c:a pcm_s16le a.aiff',
  '-c:a pcm_f32be a.aiff',
  '-c:a pcm_s24be -ac 2 a.aiff',
];
const WITH_FFMPEG = [
  'a.m4a',
  '-movflags +faststart a.m4a',
  'a.webm',
  'a.aac',
  'a.caf',
  '-c:a adpcm_ms a.wav',
  '-c:a pcm_s8 a.aiff',
  `${VIDEO} v.mp4`,
  `${VIDEO} v.mkv`,
  `${VIDEO} v.avi`,
];
const PIPED = ['-f webm -', '-f mp3 -', '-f flac -', '-movflags empty_moov -f mp4 -'];

async function expectTruncated(bytes: Buffer) {
  const cut = bytes.subarray(0, Math.floor(bytes.length * 0.6));
  for (const source of [saved(cut), split(cut)]) await expect(read(source)).rejects.toThrow(/is truncated/);
}

describeWith(['ffmpeg'], 'readAudio with ffmpeg', () => {
  it.each([...WITHOUT_FFMPEG, ...WITH_FFMPEG])('reads %s, and refuses a part of it', async (args) => {
    const bytes = made(args);
    await expectDecoded(bytes, [saved(bytes), split(bytes)]);
    if (!args.includes('pcm_s8')) await expectTruncated(bytes);
  });

  it.each([...PIPED, 'a.wma', `${VIDEO} v.ts`])('reads %s from bytes', async (args) => {
    const bytes = made(args);
    await expectDecoded(bytes, [bytes]);
  });

  it.each(['a.mp3', 'a.opus', 'a.webm', 'a.m4a'])(
    'refuses half of %s before the first chunk',
    async (args) => {
      await expect(readAudio(made(args).subarray(0, 9000)).next()).rejects.toThrow(/is truncated/);
    },
  );

  it('warns where a cut cannot be told from a careless recorder', async () => {
    const [mp3, ogg] = [made('-f mp3 -'), made('a.opus')];
    expect((await read(mp3.subarray(500, -50))).warnings).toContainEqual(
      expect.stringMatching(/may be truncated/),
    );
    expect((await read(ogg.subarray(0, ogg.lastIndexOf('OggS')))).warnings).toEqual([
      expect.stringMatching(/no end mark/),
    ]);
  });

  it('reads an AIFF whose sizes were never filled in', async () => {
    expect(await read(made('-f aiff -'))).toEqual(await read(HELLO));
  });

  it('says that a video has no sound', async () => {
    await expect(read(made(`${VIDEO} -an v.mp4`))).rejects.toThrow(/has no sound track/);
  });

  it.each(['-i', 'concat:a|b', 'pipe:0', 'a %d $b\n.m3u8'])('takes %j for a file name', async (name) => {
    const bytes = made('a.m4a');
    saved(bytes, name);
    const before = process.cwd();
    onTestFinished(() => process.chdir(before));
    process.chdir(folder);
    await expectDecoded(bytes, [name]);
  });

  it.each([
    'ffconcat version 1.0\nfile other.mp3\n',
    '#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:5,\nother.mp3\n#EXT-X-ENDLIST\n',
  ])('does not follow the list %j, whatever comes before it', async (list) => {
    saved(made('a.mp3'), 'other.mp3');
    for (const prefix of ['', 'ID3\x03\0\0\0\0\0\0', '\0\0\0\x08free']) {
      await expect(readAudio(saved(prefix + list, 'list.m3u8')).next()).rejects.toMatchObject({
        code: 'invalid_data',
      });
    }
  });

  it.each(['return', 'abort'])('ends ffmpeg and releases a stalled stream on %s', async (how) => {
    const [live, stop] = [new PassThrough(), new AbortController()];
    live.write(made('-af apad=pad_dur=60 -f mp3 -'));
    const audio = readAudio(live, { signal: stop.signal });
    await audio.next();
    const child = vi.mocked(spawn).mock.results.at(-1)!.value;
    expect(child.signalCode ?? child.exitCode).toBe(null);
    if (how === 'abort') {
      stop.abort();
      await expect(audio.next()).rejects.toMatchObject({ code: 'aborted' });
    } else await audio.return();
    expect(child.signalCode ?? child.exitCode).not.toBe(null);
    await expect.poll(() => live.destroyed).toBe(true);
  });

  it('leaves no copy of a stream behind', async () => {
    const bytes = made('a.m4a');
    const temporary = vi.stubEnv('TMPDIR', mkdtempSync(join(folder, 'tmp-'))) && tmpdir();
    await collect(readAudio(split(bytes)), 1);
    await expect(read(split(bytes.subarray(0, 9000)))).rejects.toThrow(/is truncated/);
    expect(readdirSync(temporary)).toEqual([]);
  });
});

describeWith(['ffmpeg'], 'readAudio without ffmpeg', () => {
  it.each(WITHOUT_FFMPEG)('reads %s, and refuses a part of it', async (args) => {
    const bytes = made(args);
    hideFfmpeg();
    await expectDecoded(bytes, [saved(bytes), split(bytes)]);
    await expectTruncated(bytes);
  });

  it.each([1, 7, 100])('loses no FLAC frame in pieces of %i bytes', async (size) => {
    const bytes = made('-af atrim=0.5:1,apad=pad_dur=1 a.flac');
    const { samples } = await read(bytes);
    hideFfmpeg();
    const decoded = (await read(split(bytes, size))).samples;
    expect(decoded).toHaveLength(samples.length);
    // The package's full scale is 32,767.
    expect(decoded.findIndex((sample, i) => Math.abs(sample - samples[i]) > 1)).toBe(-1);
  });

  it('names what to install', async () => {
    hideFfmpeg();
    vi.doMock('@audio/decode-opus', () => Promise.reject(new Error('gone')));
    onTestFinished(() => vi.doUnmock('@audio/decode-opus'));
    await expect(read(made('a.opus'))).rejects.toThrow(/install ffmpeg.*npm install @audio\/decode-opus/);
    await expect(read(made('a.m4a'))).rejects.toMatchObject({
      code: 'missing_dependency',
      message: expect.stringMatching(/is M4A.*install ffmpeg\)\.$/),
    });
  });
});

describeWith(['ffmpeg'], 'recordings that were joined', () => {
  const JOINED = expect.stringMatching(/is several recordings joined/);
  const short = (args: string) => made(`-ss 0.3 -t 1 ${args}`);

  it.each([
    ['a.wav', '-ar 44100 -ac 2 a.wav'],
    ['-f wav -', '-ar 8000 -c:a pcm_s24le -f wav -'],
    ['-ar 11025 -c:a pcm_u8 a.wav', 'a.aiff'],
    ['-write_id3v2 1 -metadata title=Tag a.aiff', '-rf64 always a.wav'],
    ['-f aiff -', '-c:a adpcm_ima_wav a.wav'],
  ])('are read in full: %s, then %s', async (...formats) => {
    const files = formats.map(short);
    const apart = [...(await read(files[0])).samples, ...(await read(files[1])).samples];
    const bytes = Buffer.concat(files);
    for (const source of [saved(bytes), split(bytes), split(bytes, 7)]) {
      const { samples, warnings } = await read(source);
      expect(samples).toEqual(apart);
      expect(warnings).toEqual([]);
    }
  });

  it('keep their own sample rates', async () => {
    const chunks = await collect(
      readAudio(Buffer.concat([short('-ar 8000 a.wav'), short('-ar 44100 a.wav')])),
    );
    expect(chunks[0].sampleRate).toBe(8000);
    expect(chunks.at(-1)!.sampleRate).toBe(44100);
  });

  it('do not seem to cancel when the second has fewer channels', async () => {
    const wav = (channels: number, samples: Int16Array) =>
      ffmpeg(`-f s16le -ar 16000 -ac ${channels} -i ${saved(pcmToBytes(samples), 'raw')} -f wav -`);
    const thirdIsLoud = Int16Array.from({ length: 48000 }, (_, i) => (i % 3 === 2 ? 20000 : 0));
    const quiet = wav(2, new Int16Array(480_000).fill(500));
    expect((await read(Buffer.concat([wav(3, thirdIsLoud), quiet]))).warnings).toEqual([]);
  });

  it('are refused if the second is cut short', async () => {
    const wav = short('a.wav');
    await expect(read(Buffer.concat([wav, wav.subarray(0, 9000)]))).rejects.toThrow(/is truncated/);
  });

  it.each(['a.mp3', 'a.aac', 'a.ogg', 'a.opus', 'a.webm'])('are read in full as %s', async (args) => {
    const file = short(args);
    const once = (await read(file)).samples.length;
    expect((await read(Buffer.concat([file, file]))).samples.length).toBeGreaterThan(1.95 * once);
  });

  it.each(['a.flac', 'a.m4a', 'a.caf', 'a.w64', 'a.wma', '-c:a adpcm_ms a.wav', '-c:a pcm_s8 a.aiff'])(
    'get a warning as %s',
    async (args) => {
      const file = short(args);
      expect((await read(file)).warnings).toEqual([]);
      const bytes = Buffer.concat([file, file]);
      for (const source of [saved(bytes), split(bytes)]) {
        expect((await read(source)).warnings).toContainEqual(JOINED);
      }
    },
  );

  it('get a warning as Ogg Vorbis without ffmpeg', async () => {
    const bytes = Buffer.concat([short('a.ogg'), short('-ar 44100 a.ogg')]);
    hideFfmpeg();
    expect((await read(bytes)).warnings).toContainEqual(JOINED);
  });

  it('get a warning if a WAV and an MP3 are mixed', async () => {
    const [wav, mp3] = [short('a.wav'), short('a.mp3')];
    expect((await read(Buffer.concat([mp3, wav]))).warnings).toContainEqual(JOINED);
    expect((await read(Buffer.concat([wav, mp3]))).warnings).toEqual([
      expect.stringMatching(/more data after its audio/),
    ]);
  });

  it('are not suspected in a WAV that ends with long tags', async () => {
    const tags = Buffer.concat([Buffer.from('LIST\0\x10\0\0'), Buffer.alloc(4096)]);
    const bytes = Buffer.concat([short('a.wav'), tags]);
    bytes.writeUInt32LE(bytes.length - 8, 4);
    expect((await read(bytes)).warnings).toEqual([]);
  });
});

describe('the sound of a recording', () => {
  const tone = (peak: number, step = 0.1) =>
    Int16Array.from({ length: 16000 }, (_, i) =>
      Math.max(-32767, Math.min(32767, peak * Math.sin(i * step))),
    );
  const stereo = (left: Int16Array, right: Int16Array) =>
    read(pcmToBytes(Int16Array.from({ length: 32000 }, (_, i) => (i % 2 ? right : left)[i >> 1])), {
      raw: { sampleRate: 16000, channels: 2 },
    });

  it('is the louder channel when the channels cancel', async () => {
    expect(await stereo(tone(8000), tone(-9000))).toEqual({
      samples: [...tone(-9000)],
      warnings: [expect.stringMatching(/cancel.*channel 2/)],
    });
  });

  it.each([tone(0), tone(8000), tone(8000, 0.37)])('is the average of other channels (%#)', async (right) => {
    const left = tone(8000);
    const { samples, warnings } = await stereo(left, right);
    expect(warnings).toEqual([]);
    expect(samples.every((sample, i) => Math.abs(sample - (left[i] + right[i]) / 2) <= 0.5)).toBe(true);
  });

  it.each([
    [0, [/is silent/]],
    [20, [/very quiet.*-65 dB/]],
    [300, []],
    [30_000, []],
    [90_000, [/is clipped/]],
  ])('is unchanged at a peak of %i, with the warnings %s', async (peak, expected) => {
    expect(await read(await encodeWav({ samples: tone(peak), sampleRate: 16000 }))).toEqual({
      samples: [...tone(peak)],
      warnings: expected.map((pattern) => expect.stringMatching(pattern)),
    });
  });
});
