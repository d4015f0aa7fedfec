import { readAudio } from 'sonic-hand/audio';
import { expect, test } from 'vitest';
import { data, describeWith } from '../support/needs.js';
import { audioPage } from './browser-page.js';

const fakeMicrophone = 'assets/hello.wav';
const energy = (samples: number[]) => samples.reduce((sum, sample) => sum + sample * sample, 0);
const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

/** Where in the recording a chunk fits best, and the correlation there. */
function locate(chunk: number[], recording: Float64Array) {
  const part = Float64Array.from(chunk);
  let best = { at: 0, score: 0 };
  for (let at = 0; at + part.length <= recording.length; at++) {
    let [product, power] = [0, 0];
    for (let i = 0; i < part.length; i++) {
      product += part[i]! * recording[at + i]!;
      power += recording[at + i]! * recording[at + i]!;
    }
    const score = product / Math.sqrt(power);
    if (score > best.score) best = { at, score };
  }
  return { at: best.at, correlation: best.score / Math.sqrt(energy(chunk)) };
}

describeWith(['chromium', 'outside data'], 'microphone() in a browser, on recorded speech', () => {
  test.each([44_100, 48_000])('gives the recording at 16 kHz from a device at %i Hz', async (rate) => {
    const file = data('speech', 'librivox-0870.wav');
    const { run } = await audioPage({ fakeMicrophone: file });
    const chunks = await run<{ samples: number[]; sampleRate: number }[]>(`
      window.deviceRate = ${rate};
      // The browser's own filters would change the waveform.
      window.constraints = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
      const chunks = [];
      for await (const { samples, sampleRate } of microphone()) {
        if (chunks.push({ samples: [...samples], sampleRate }) === 100) break;
      }
      await freed();
      return chunks;
    `);
    const shapes = new Set(chunks.map(({ samples, sampleRate }) => `${samples.length} at ${sampleRate}`));
    expect([...shapes]).toEqual(['512 at 16000']);

    const spoken: number[] = [];
    for await (const { samples } of readAudio(file)) spoken.push(...samples);
    const recording = Float64Array.from(spoken);
    const matches = chunks
      .map(({ samples }, index) => ({ samples, start: index * 512 }))
      .sort((a, b) => energy(b.samples) - energy(a.samples))
      .slice(0, 15)
      .sort((a, b) => a.start - b.start)
      .map(({ samples, start }) => ({ start, ...locate(samples, recording) }));
    // Medians, since Chromium's fake device skips when the machine is busy.
    const slips = matches
      .slice(1)
      .map(({ at, start }, i) => at - matches[i]!.at - (start - matches[i]!.start));
    expect(median(matches.map(({ correlation }) => correlation))).toBeGreaterThan(0.95);
    expect(median(slips.map(Math.abs))).toBe(0);
  });
});

describeWith(['chromium'], 'microphone() in a browser', () => {
  test('opens at the first read, cancels echo, and is freed by break', async () => {
    const { run } = await audioPage({ fakeMicrophone });
    const result = await run(`
      const input = microphone();
      const before = await freed();
      let settings;
      for await (const { samples } of input) {
        settings = tracks[0].getSettings();
        if (samples.some((sample) => sample > 2000)) break;
      }
      return [before, settings.echoCancellation, await freed(), (await input.next()).done];
    `);
    expect(result).toEqual([{ contexts: 0, tracks: 0 }, true, { contexts: 1, tracks: 1 }, true]);
  });

  test('is freed by the signal, and by leaving while the browser still asks', async () => {
    const { run } = await audioPage({ fakeMicrophone });
    const result = await run(`
      const early = await failure(microphone({ signal: AbortSignal.abort() }).next());
      const stop = new AbortController();
      const input = microphone({ signal: stop.signal });
      await input.next();
      stop.abort();
      const late = await failure(input.next());

      const left = microphone();
      const waiting = left.next();
      await left.return();
      await until(() => tracks.length === 2);
      return [early.code, late.code, (await waiting).done, await freed()];
    `);
    expect(result).toEqual(['aborted', 'aborted', true, { contexts: 1, tracks: 2 }]);
  });

  test('opens a device by name, and lists the names for a wrong one', async () => {
    const { run } = await audioPage({ fakeMicrophone });
    const result = await run(`
      await microphone({ device: 'INPUT 2' }).next();
      return [tracks.at(-1).label, await failure(microphone({ device: 'tuba' }).next())];
    `);
    expect(result).toMatchObject([
      'Fake Audio Input 2',
      { code: 'not_found', message: expect.stringContaining('"Fake Audio Input 1"') },
    ]);
  });

  test('names a denied microphone', async () => {
    const { run } = await audioPage({
      args: ['--use-fake-device-for-media-stream', '--deny-permission-prompts'],
    });
    expect(await run('return failure(microphone().next())')).toMatchObject({ code: 'access_denied' });
  });

  test('names a missing microphone', async ({ skip }) => {
    const { run } = await audioPage({ args: ['--use-fake-ui-for-media-stream'] });
    const kinds = await run<string[]>(
      'return (await navigator.mediaDevices.enumerateDevices()).map((d) => d.kind)',
    );
    skip(kinds.includes('audioinput'), 'needs a machine with no microphone');
    expect(await run('return failure(microphone().next())')).toMatchObject({ code: 'not_found' });
  });

  // Chromium's fake device cannot be held or pulled out, so these three play the browser's part.
  test('names a busy microphone', async () => {
    const { run } = await audioPage();
    const result = await run(`
      navigator.mediaDevices.getUserMedia = () => Promise.reject(new DOMException('In use', 'NotReadableError'));
      return failure(microphone().next());
    `);
    expect(result).toMatchObject({ code: 'busy', retryable: true });
  });

  test.each([
    ['unplugged', `tracks[0].dispatchEvent(new Event('ended'))`, 'hardware'],
    ['paused for good', `await contexts[0].suspend(); hurry()`, 'timeout'],
  ])('fails and is freed when it is %s', async (_, fault, code) => {
    const { run } = await audioPage({ fakeMicrophone });
    const result = await run(`
      const later = setTimeout, hurry = () => (window.setTimeout = (call) => later(call, 50));
      const input = microphone();
      await input.next();
      ${fault};
      return [await failure((async () => { for await (const chunk of input); })()), await freed()];
    `);
    expect(result).toMatchObject([{ code, retryable: true }, { tracks: 1 }]);
  });

  test('names an insecure page, as the speaker does', async () => {
    const { page, url, run } = await audioPage();
    const content = await (await fetch(`${url}main.js`)).text();
    await page.goto('data:text/html,');
    await page.addScriptTag({ content });
    const refusal = { code: 'access_denied', message: expect.stringContaining('HTTPS') };
    expect(
      await run('return [await failure(microphone().next()), await failure(speaker().play(tone(1)))]'),
    ).toMatchObject([refusal, refusal]);
  });
});
