import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AudioChunk } from 'sonic-hand';
import { BedrockEmulator, fakeSpeech } from 'sonic-hand/emulators';
import { expect, it, onTestFinished } from 'vitest';
import { startStudio } from '../../src/studio/index.js';
import { envFor } from '../examples/run.js';
import { numbered, numbersIn, until } from '../support/session.js';
import { openTab, runStudio } from './support.js';

const upTo = (count: number) => Array.from({ length: count }, (_, at) => at + 1);

/** A studio whose pipeline reads no audio until the test does. */
async function stalledStudio() {
  const parts = { model: { real: false }, broker: { real: false }, hand: { real: false } };
  const page = new URL('../../dist/studio/', import.meta.url);
  const studio = await startStudio({ page, parts, handedness: 'right', port: 0 });
  onTestFinished(async () => studio[Symbol.asyncDispose]());
  let source: AsyncIterable<AudioChunk>;
  const take = (given: typeof source) => new Promise<void>(() => (source = given));
  studio.controller.attach({
    sendAudio: take,
    sendLive: take,
    sendText: async () => {},
    spell: async () => {},
    stop: async () => {},
  });
  studio.controller.setSpeech({ status: 'ready' });
  const tab = await openTab(new URL(studio.url));

  /** The first sample of each chunk, once the studio has all that the tab sent. */
  async function heard() {
    tab.socket.ping();
    await once(tab.socket, 'pong');
    const firsts = [];
    for await (const { samples } of source) firsts.push(samples[0]);
    return firsts;
  }
  return { tab, heard };
}

it('gives the model every sample from the first on, however soon it follows the start', async () => {
  await using bedrock = await BedrockEmulator.start({ manual: true });
  const tab = await openTab((await runStudio(['--bedrock'], { env: envFor(bedrock) })).url);
  await tab.until(({ speech }) => speech.status === 'ready');
  tab.send({ type: 'audio-start', kind: 'microphone' });
  for (const { samples } of numbered(20)) tab.socket.send(samples);
  tab.send({ type: 'audio-end' });
  await until(() => bedrock.streams[0]!.audio.includes(20));
  expect(numbersIn(bedrock.streams[0]!.audio)).toEqual(upTo(20));
});

it("keeps a refused recording out of the same tab's microphone", async () => {
  const { tab, heard } = await stalledStudio();
  tab.send({ type: 'audio-start', kind: 'microphone' });
  for (const { samples } of numbered(3)) tab.socket.send(samples);
  tab.send({ type: 'audio-start', kind: 'recording' });
  for (const { samples } of numbered(3, 100)) tab.socket.send(samples);
  tab.send({ type: 'audio-end' });
  expect(await heard()).toEqual(upTo(3));
  expect(tab.refusals).toEqual([expect.stringContaining('already being heard')]);
});

it("does not answer a tab's own end, which would turn off its next microphone", async () => {
  const { tab, heard } = await stalledStudio();
  const types: string[] = [];
  tab.socket.on('message', (data) => types.push(JSON.parse(String(data)).type));
  tab.send({ type: 'audio-start', kind: 'microphone' });
  tab.send({ type: 'audio-end' });
  await heard();
  expect(types).not.toContain('audio-closed');
});

it('bounds the number of waiting frames, however short they are', async () => {
  const { tab, heard } = await stalledStudio();
  tab.send({ type: 'audio-start', kind: 'microphone' });
  for (const number of upTo(2000)) tab.socket.send(Int16Array.of(number));
  tab.send({ type: 'audio-end' });
  expect(await heard()).toHaveLength(1000);
});

it('drops a recording that the model already has at a Stop, and signs what is typed next', async () => {
  await using bedrock = await BedrockEmulator.start({
    script: ({ text }) => ({
      user: 'cancel',
      tools: [{ name: 'send_text', input: { sentence: text || 'cancel' } }],
    }),
  });
  const tab = await openTab((await runStudio(['--fast', '--bedrock'], { env: envFor(bedrock) })).url);
  await tab.until(({ speech }) => speech.status === 'ready');
  const stream = await bedrock.stream();
  tab.send({ type: 'audio-start', kind: 'recording' });
  for (let second = 0; second < 5; second++) tab.socket.send(fakeSpeech(1000).samples);
  tab.send({ type: 'audio-end' });
  await until(() => stream.audio.filter((sample) => sample !== 0).length > 16_000);
  tab.send({ type: 'stop' });
  // The model would end the turn at the silence that follows.
  await sleep(2500);
  tab.send({ type: 'text', text: 'up' });
  const { sentences } = await tab.until((state) => state.sentences.at(-1)?.signed === 'UP');
  expect(sentences.map(({ text }) => text)).toEqual(['up']);
});
