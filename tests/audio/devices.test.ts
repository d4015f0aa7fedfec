import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { bytesToPcm, microphone, speaker } from 'sonic-hand/audio';
import { describe, expect, it, vi } from 'vitest';
import { Channel } from '../../src/core/index.js';
import { describeWith } from '../support/needs.js';
import { collect } from '../support/streams.js';
import { eventually, fakeCard, scratch } from './card.js';

const level = (value: number, ms: number, sampleRate = 48_000) => ({
  samples: new Int16Array((sampleRate * ms) / 1000).fill(value),
  sampleRate,
});
const msAt = (played: Int16Array, value: number) =>
  played.filter((n) => Math.abs(n - value) < 300).length / 48;
const ramp = (length: number) => Int16Array.from({ length }, (_, at) => at + 1);
const live = () => new Channel<ReturnType<typeof level>>({ name: 'source', limit: 100 });

describe('microphone', () => {
  it('gives every sample in order, and is freed by break', async () => {
    const card = fakeCard({ said: ramp(2048) });
    const heard: number[] = [];
    for await (const { samples, sampleRate } of microphone()) {
      expect([sampleRate, samples.buffer.byteLength, card.inUse()]).toEqual([16_000, 1024, true]);
      if (heard.push(...samples) === 2048) break;
    }
    expect(heard).toEqual([...ramp(2048)]);
    expect(card.inUse()).toBe(false);
  });

  it('is freed by return() while the driver blocks in a read', async () => {
    const card = fakeCard({ frameMs: 1e6 });
    const chunks = microphone();
    const pending = chunks.next();
    await eventually(card.inUse);
    await chunks.return!();
    expect([(await pending).done, card.inUse()]).toEqual([true, false]);
  });

  it('never opens if it is released or aborted first', async () => {
    const card = fakeCard();
    const chunks = microphone();
    const [first] = await Promise.all([chunks.next(), chunks.return!()]);
    await expect(microphone({ signal: AbortSignal.abort() }).next()).rejects.toMatchObject({
      code: 'aborted',
    });
    expect([first.done, card.opened()]).toEqual([true, []]);
  });

  it.each(['aborted', 'hardware'])('is freed when it ends with %s', async (code) => {
    const card = fakeCard();
    const stop = new AbortController();
    const chunks = microphone({ signal: stop.signal });
    await chunks.next();
    if (code === 'aborted') stop.abort();
    else card.unplug();
    await expect(collect(chunks)).rejects.toMatchObject({ code });
    expect(card.inUse()).toBe(false);
  });

  it('is freed when its reader is five minutes behind', async () => {
    const card = fakeCard({ frameMs: 0 });
    const chunks = microphone();
    await chunks.next();
    await eventually(() => !card.inUse());
    await expect(collect(chunks)).rejects.toMatchObject({ code: 'overflow' });
  });

  it('is chosen by name, and lists the names when none fits', async () => {
    const card = fakeCard({ names: ['Built-in', 'Monitor of USB Mic', 'USB Mic'] });
    for (const device of ['usb mic', 'monitor']) {
      const chunks = microphone({ device });
      await chunks.next();
      await chunks.return!();
    }
    expect(card.opened().map(({ device }) => device)).toEqual(['USB Mic', 'Monitor of USB Mic']);
    await expect(microphone({ device: 'x"\n' }).next()).rejects.toThrow(
      'No microphone is named "x\\"\\n". Choose from ["Built-in","Monitor of USB Mic","USB Mic"].',
    );
  });

  it('warns once of a start that is all zeros', async () => {
    fakeCard({ frameMs: 1 });
    const logger = { debug() {}, warn: vi.fn() };
    const chunks = microphone({ logger });
    for (let frame = 0; frame < 200; frame++) await chunks.next();
    await chunks.return!();
    expect(logger.warn.mock.calls).toEqual([[expect.stringContaining('only silence')]]);
  });
});

describe('speaker', () => {
  it('plays all of a source through gaps and changes of rate, on one device', async () => {
    const card = fakeCard();
    async function* replies() {
      yield level(4000, 200, 24_000);
      await eventually(() => card.played().includes(4000) && card.played().at(-1) === 0);
      yield level(8000, 200, 8000);
      yield { samples: new Float32Array(8820).fill(0.5), sampleRate: 44_100 };
    }
    await speaker().play(replies());
    for (const value of [4000, 8000, 16_384]) expect(msAt(card.played(), value)).toBeCloseTo(200, -1);
    expect([card.opened().length, card.inUse()]).toEqual([1, false]);
  });

  it('reads its source at most 60 ms ahead of the device', async () => {
    const card = fakeCard();
    const ahead: number[] = [];
    function* reply() {
      for (let sentMs = 0; sentMs < 800; sentMs += 80) {
        ahead.push(sentMs - msAt(card.played(), 4000));
        yield level(4000, 80);
      }
    }
    await speaker().play(reply());
    // The card writes each of its buffers down just after taking it.
    expect(Math.max(...ahead)).toBeLessThanOrEqual(60 + 25);
  });

  it.each(['aborted', 'hardware'])('frees the device and a silent source on %s', async (code) => {
    const card = fakeCard();
    const stop = new AbortController();
    const source = live();
    const released = vi.spyOn(source, 'return');
    const playing = speaker().play(source, { signal: stop.signal });
    await eventually(() => card.played().length);
    if (code === 'aborted') stop.abort();
    else card.unplug();
    await expect(playing).rejects.toMatchObject({ code });
    expect([card.inUse(), released.mock.calls.length]).toEqual([false, 1]);
  });

  it('frees the device when the source fails or is not audio', async () => {
    const card = fakeCard();
    const source = live();
    source.end(new Error('The call dropped.'));
    await expect(speaker().play(source)).rejects.toThrow('The call dropped.');
    await expect(speaker().play([[1, 2]] as any)).rejects.toMatchObject({ code: 'invalid_argument' });
    expect([card.opened().length, card.inUse()]).toEqual([2, false]);
  });

  it('refuses a device that it cannot choose', () => {
    expect(() => speaker({ device: 'USB' })).toThrow(/default output only/);
  });
});

it.each([
  ['No such file or directory', 'not_found'],
  ['Permission denied', 'access_denied'],
  ['Device or resource busy', 'busy'],
])('explains "%s" in one line', async (refusal, code) => {
  fakeCard({ refusal });
  const error = { code, message: expect.stringMatching(/^.*(microphone|speaker).*$/) };
  await expect(microphone().next()).rejects.toMatchObject(error);
  await expect(speaker().play(level(1, 10))).rejects.toMatchObject(error);
});

describeWith(['ldconfig'], 'the real bindings', () => {
  const hasAlsa = () => execFileSync('/sbin/ldconfig', ['-p'], { encoding: 'utf8' }).includes('libasound');

  it('play to an ALSA file device, or say that ALSA is missing', async () => {
    const file = scratch();
    const device = `pcm.!default { type file slave.pcm { type null } format raw file "${file('out')}" }`;
    writeFileSync(file('alsa.conf'), device);
    vi.stubEnv('ALSA_CONFIG_PATH', file('alsa.conf'));
    const playing = speaker().play({ samples: ramp(2400), sampleRate: 48_000 });
    if (!hasAlsa()) return expect(playing).rejects.toMatchObject({ code: 'missing_dependency' });
    await playing;
    expect(bytesToPcm(readFileSync(file('out'))).filter(Boolean)).toEqual(ramp(2400));
  });
});
