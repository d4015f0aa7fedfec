import { expect, test } from 'vitest';
import { makeCertificates } from '../support/certificates.js';
import { describeWith } from '../support/needs.js';
import { emulator, speaks } from '../support/session.js';
import { audioPage, TAP } from './browser-page.js';

describeWith(['chromium', 'openssl'], 'a session in a browser', () => {
  test('falls silent at a barge-in, and plays the next reply', async () => {
    const bedrock = await emulator({ manual: true, tls: (await makeCertificates()).server });
    const { run } = await audioPage({
      fakeMicrophone: 'assets/hello.wav',
      script: `${TAP}; import { NovaSonicSession } from 'sonic-hand'; window.NovaSonicSession = NovaSonicSession;`,
    });
    await run(`
      window.session = await NovaSonicSession.connect(${JSON.stringify(bedrock.clientOptions)});
      window.call = Promise.all([session.sendAudio(microphone()), speaker().play(session.audio())]);
      window.soundSeconds = () => heard.filter(Boolean).length / contexts[0].sampleRate;
      (async () => {
        for await (const { type } of session) if (type === 'interrupted') window.cutAt = soundSeconds();
      })();
      await until(() => contexts.length === 2);
    `);
    await expect.poll(() => bedrock.streams[0]?.sampleCount, { timeout: 30_000 }).toBeGreaterThan(0);
    const stream = bedrock.streams[0]!;

    speaks(stream, 'A long story.', 20_000);
    await run('await until(() => heard.some(Boolean))');
    stream.sendInterruption();
    const { cutAt, total } = await run<{ cutAt: number; total: number }>(`
      await until(() => window.cutAt !== undefined);
      const from = heard.length;
      await until(() => heard.length > from + 2 * contexts[0].sampleRate);
      return { cutAt, total: soundSeconds() };
    `);
    // The session's lead and one chunk, the speaker's start, and what the tap had not yet reported.
    expect(total - cutAt).toBeLessThan(0.5);

    speaks(stream, 'Yes?', 800);
    await run(`await until(() => soundSeconds() > ${total} + 0.5)`);
    expect(await run('await session.close(); await call; return freed()')).toEqual({
      contexts: 2,
      tracks: 1,
    });
  });
});
