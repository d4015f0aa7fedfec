import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { describeWith } from '../support/needs.js';
import { audioPage, TAP } from './browser-page.js';

describeWith(['chromium'], 'speaker() in a browser', () => {
  test.each([44_100, 48_000])(
    'plays a burst sample for sample at %i Hz, though the page is busy',
    async (rate) => {
      const { run } = await audioPage({ script: TAP });
      const result = await run<{ mostAheadSeconds: number }>(`
      window.deviceRate = ${rate};
      const { samples, sampleRate } = tone(5);
      let mostAheadSeconds = 0;
      await speaker().play((function* () {
        for (let at = 0, n = 0; at < samples.length; n++) {
          if (n === 150) for (const end = performance.now() + 300; performance.now() < end; );
          const played = contexts[0].currentTime;
          mostAheadSeconds = Math.max(mostAheadSeconds, at / sampleRate - played);
          yield { samples: samples.subarray(at, (at += [1, 0, 1500, 333][n % 4])), sampleRate };
        }
      })());
      const resampler = new Resampler(sampleRate, ${rate});
      const expected = [...resampler.push(samples), ...resampler.flush()];
      const sound = heard.slice(heard.findIndex(Boolean), heard.findLastIndex(Boolean) + 1);
      const firstWrong = expected.findIndex((sample, at) => sample !== sound[at]);
      return { length: sound.length, firstWrong, mostAheadSeconds, ...(await freed()) };
    `);
      expect(result).toMatchObject({ length: 5 * rate, firstWrong: -1, contexts: 1 });
      expect(result.mostAheadSeconds).toBeLessThan(1.1);
    },
  );

  test('stops at the signal, and releases the source and the device', async () => {
    const { run } = await audioPage({ script: TAP });
    const result = await run(`
      const stop = new AbortController();
      let released = false;
      const source = (function* () { try { for (;;) yield tone(1); } finally { released = true; } })();
      const playing = failure(speaker().play(source, { signal: stop.signal }));
      await until(() => heard.some(Boolean));
      stop.abort();
      return { ...(await playing), released, state: contexts[0].state };
    `);
    expect(result).toMatchObject({ code: 'aborted', released: true, state: 'closed' });
  });

  test('frees the device when the source fails, or is not audio', async () => {
    const { run } = await audioPage();
    const result = await run(`
      const broken = (async function* () { yield tone(0.1); throw new Error('The link broke.'); })();
      return [await failure(speaker().play(broken)), await failure(speaker().play('hello')), await freed()];
    `);
    expect(result).toMatchObject([
      { message: 'The link broke.' },
      { code: 'invalid_argument' },
      { contexts: 2 },
    ]);
  });

  // `evaluate` counts as a gesture, so these pages start by themselves and report on the console.
  const UNASKED = `
    const source = (function* () { console.log('read'); yield tone(0.1); })();
    failure(speaker().play(source)).then((result) => console.log(result.message ?? 'played'));
    setTimeout(() => { console.log(contexts[0].state); THEN }, 500);
  `;
  const args = ['--autoplay-policy=document-user-activation-required'];

  test('reads nothing while autoplay is blocked, and starts at a click', async () => {
    const { page, logged } = await audioPage({ script: UNASKED.replace('THEN', ''), args });
    expect(await logged(1)).toEqual(['suspended']);
    await page.mouse.click(10, 10);
    expect(await logged(3)).toEqual(['suspended', 'read', 'played']);
  });

  test('starts with no click once the microphone is open', async () => {
    const script = UNASKED.replace('THEN', 'microphone().next()');
    const { logged } = await audioPage({ script, args, fakeMicrophone: 'assets/hello.wav' });
    expect(await logged(3)).toEqual(['suspended', 'read', 'played']);
  });

  test('says so when no click comes', async () => {
    const hurry = `const later = setTimeout; window.setTimeout = (call, ms) => later(call, ms === 30000 ? 3000 : ms);`;
    const { logged } = await audioPage({ script: hurry + UNASKED.replace('THEN', ''), args });
    expect(await logged(2)).toEqual(['suspended', expect.stringContaining('Start it from a click')]);
  });

  test('plays on a device by name, and lists the names for a wrong one', async () => {
    const { run } = await audioPage({ fakeMicrophone: 'assets/hello.wav' });
    const result = await run(`
      await microphone().next();
      await speaker({ device: 'output 2' }).play(tone(0.1));
      await speaker({ device: 'default' }).play(tone(0.1));
      const { label } = (await navigator.mediaDevices.enumerateDevices()).find((d) => d.deviceId === contexts[1].sinkId);
      return [label, await failure(speaker({ device: 'tuba' }).play(tone(0.1)))];
    `);
    expect(result).toMatchObject([
      'Fake Audio Output 2',
      { code: 'not_found', message: expect.stringContaining('"Fake Audio Output 1"') },
    ]);
  });

  test('needs workletUrl under a strict CSP, as the microphone does', async () => {
    const worklet = readFileSync(
      createRequire(import.meta.url).resolve('sonic-hand/audio-worklet.js'),
      'utf8',
    );
    const { run } = await audioPage({
      fakeMicrophone: 'assets/hello.wav',
      headers: { 'content-security-policy': "default-src 'none'; script-src 'self'" },
      files: { '/worklet.js': worklet },
    });
    const both = (options: string) =>
      run(`
        const input = microphone(${options});
        const results = [await failure(speaker(${options}).play(tone(0.1))), await failure(input.next())];
        await input.return();
        await freed();
        return results;
      `);
    const refusal = (text: string) => ({
      code: 'missing_dependency',
      message: expect.stringContaining(text),
    });
    expect(await both('')).toMatchObject([refusal('CSP'), refusal('CSP')]);
    expect(await both(`{ workletUrl: '/wrong.js' }`)).toMatchObject([
      refusal('from workletUrl'),
      refusal('from workletUrl'),
    ]);
    expect(await both(`{ workletUrl: '/worklet.js' }`)).toEqual(['no error', 'no error']);
  });
});
