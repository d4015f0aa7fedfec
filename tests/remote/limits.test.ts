import { fakeSpeech } from 'sonic-hand/emulators';
import { expect, test } from 'vitest';
import { numbered, numbersIn } from '../support/session.js';
import { remoteCall } from './support.js';

const script = () => ({ user: 'a sound', assistant: 'Heard.', audioMs: 80 });
const silence = (ms: number, sampleRate = 16_000) => ({
  samples: new Int16Array((ms * sampleRate) / 1000),
  sampleRate,
});

test('150 s of unpaced audio is slowed, and all of it arrives', async () => {
  const { session, clock, bedrock, runUntil } = await remoteCall();
  const frames = Math.ceil(150_000 / 32);
  await clock.runUntil(session.sendAudio(numbered(frames), { paced: false }), 200);
  expect(session.ending).toBeUndefined();
  await clock.advance(5000);
  await runUntil(() => bedrock.streams[0]!.audio.includes(frames));
  expect(numbersIn(bedrock.streams[0]!.audio)).toHaveLength(frames);
});

test('a spoken question of 150 s is answered', async () => {
  const { session, clock } = await remoteCall({}, { script });
  const answer = await clock.runUntil(session.ask([silence(149_000), fakeSpeech(1000)]), 200);
  expect(answer.text).toBe('Heard.');
});

test.each([
  ['at 8 kHz', 8000, { paced: false }],
  ['at 48 kHz', 48_000, { paced: false }],
  ['marked as live', 16_000, { live: true }],
])("audio %s keeps to the server's own audioAheadMs", async (_, sampleRate, options) => {
  const { session, clock } = await remoteCall({ limits: { audioAheadMs: 4000 } }, { script });
  void session.sendAudio([silence(12_000, sampleRate), fakeSpeech(500, sampleRate)], options);
  await clock.runUntil(session.sendAudio(silence(100)), 50);
  expect(await clock.runUntil(session.finish(), 50)).toBe(true);
  expect(session.history.at(-1)?.text).toBe('Heard.');
});

test.each([2000, 10_000])(
  'short spoken questions in a row keep to an audioAheadMs of %i',
  async (audioAheadMs) => {
    const { session, clock } = await remoteCall({ limits: { audioAheadMs } }, { script });
    for (let count = 0; count < 10; count++) {
      const answer = await clock.runUntil(session.ask(fakeSpeech(1500)), 50);
      expect(answer.text).toBe('Heard.');
    }
  },
);

test("typed turns keep to the server's own framesPerSecond", async () => {
  const { session, clock } = await remoteCall({ limits: { framesPerSecond: 10 } }, { script });
  await clock.runUntil(Promise.all(Array.from({ length: 60 }, () => session.sendText('Hello'))), 50);
  await clock.runUntil(session.finish(), 50);
  expect(session.ending).toBe('finished');
});

test('live audio keeps up under a low framesPerSecond', async () => {
  const { session, clock, bedrock, runUntil } = await remoteCall({ limits: { framesPerSecond: 10 } });
  await clock.runUntil(session.sendAudio(numbered(300)));
  await runUntil(() => session.ending ?? bedrock.streams[0]!.audio.includes(300));
  expect(numbersIn(bedrock.streams[0]!.audio)).toHaveLength(300);
  expect(clock.now()).toBeLessThan(300 * 32 + 1000);
});

test.each([
  [300, 10, 200_000],
  [30, 30_000, 1_000_000],
])('%i typed turns of %i bytes at once do not end the call', async (count, bytes, backlogBytes) => {
  const { session, clock } = await remoteCall({ limits: { backlogBytes } }, { script });
  const texts = Array.from({ length: count }, (_, at) => String(at).padEnd(bytes, 'a'));
  await clock.runUntil(Promise.all(texts.map((text) => session.sendText(text))), 100);
  await clock.runUntil(session.finish({ timeoutMs: 600_000 }), 100);
  expect(session.ending).toBe('finished');
});
