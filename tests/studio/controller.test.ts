import { ManualClock } from 'sonic-hand/emulators';
import { expect, it, vi } from 'vitest';
import { StudioController, type StudioPipeline, type StudioSetup } from '../../src/studio/controller.js';

const fingers = { index: [0, 0], middle: [0, 0], ring: [0, 0], thumb: [0, 0] } as const;

function start(setup: Partial<StudioSetup> = {}) {
  const parts = { model: { real: false }, broker: { real: false }, hand: { real: false } };
  const clock = new ManualClock();
  const controller = new StudioController({ parts, handedness: 'right', ...setup }, clock, () => {});
  const pipeline = {
    sendText: vi.fn(async () => {}),
    stop: vi.fn(async () => {}),
    spell: async () => {},
    sendAudio: async () => {},
    sendLive: async () => {},
  } satisfies StudioPipeline;
  const letter = (sentenceId: string, letter: string, index: number) =>
    controller.report({ type: 'letter', sentenceId, letter, index, fingers });
  return { controller, pipeline, clock, letter };
}

it('shows a sentence that a stop overtook as stopped, not as failed', () => {
  const { controller } = start();
  controller.stop();
  controller.report({ type: 'sentence', id: 'a', text: 'Late' });
  controller.report({ type: 'unsigned', sentenceId: 'a' });
  expect(controller.state.sentences).toMatchObject([{ status: 'stopped' }]);
});

it('lists the texts that waited at a stop, and sends the next one at once', async () => {
  const { controller, pipeline, clock } = start();
  controller.attach(pipeline);
  for (const text of ['with the model', 'behind it']) controller.sendText(text);
  await clock.advance(0);
  expect(pipeline.sendText).toHaveBeenCalledExactlyOnceWith('with the model');
  controller.stop();
  expect(controller.state.sentences).toMatchObject([
    { text: 'with the model', note: 'Stopped before it was sent' },
    { text: 'behind it', note: 'Stopped before it was sent' },
  ]);
  controller.sendText('up');
  await clock.advance(0);
  expect(pipeline.sendText).toHaveBeenLastCalledWith('up');
});

it('gives the next pipeline a stop that came while there was none, once', () => {
  const { controller, pipeline } = start({ remote: true });
  controller.stop();
  controller.attach(pipeline);
  controller.detach();
  controller.attach(pipeline);
  expect(pipeline.stop).toHaveBeenCalledExactlyOnceWith({ clear: true });
});

it('takes a sentence up again that a remote hand signs after the pipeline has failed', () => {
  const { controller, letter } = start({ remote: true });
  controller.report({ type: 'sentence', id: 'a', text: 'we go' });
  controller.detach();
  expect(controller.state.sentences[0]!.note).toBe('The outcome is not known');
  letter('a', 'G', 2);
  expect(controller.state.sentences).toMatchObject([{ status: 'signing', signed: 'WE G' }]);
});

it('shows the letters whose states were lost, once the outcome comes', () => {
  const { controller, letter } = start();
  controller.report({ type: 'sentence', id: 'a', text: 'we go' });
  letter('a', 'W', 0);
  controller.report({ type: 'signed', sentenceId: 'a', signed: 'WEGO', skipped: [] });
  expect(controller.state.sentences).toMatchObject([{ signed: 'WE GO', note: 'Signed' }]);
});

it("neither stops another sender's later sentence, nor waits for it once the hand is idle", () => {
  const { controller, pipeline, letter } = start({ remote: true });
  controller.attach(pipeline);
  controller.stop();
  letter('theirs', 'A', 0);
  expect(pipeline.stop).toHaveBeenCalledOnce();
  controller.report({ type: 'idle' });
  expect(controller.state.pending).toBe(0);
});

it('marks only the key words that the hand has not skipped', () => {
  const { controller } = start({ live: true });
  controller.report({ type: 'caption', text: 'Etna and Fuji', words: ['Etna', 'Fuji'] });
  controller.report({ type: 'skipped', word: 'Fuji' });
  expect(controller.state.captions).toMatchObject([{ words: ['Etna'] }]);
});

it('keeps a state of the same size through a long talk', () => {
  const { controller, letter } = start({ live: true });
  for (let at = 0; at < 2000; at++) {
    controller.report({ type: 'caption', text: 'On Etna', words: ['Etna'] });
    controller.report({ type: 'sentence', id: `ours-${at}`, text: 'Etna' });
    controller.report({ type: 'signed', sentenceId: `ours-${at}`, signed: 'ETNA', skipped: [] });
    letter(`theirs-${at}`, 'A', 0);
  }
  expect(controller.state.captions).toHaveLength(6);
  expect(controller.state.sentences).toHaveLength(21);
});

it('bounds the sentences that speech leaves waiting for an absent hand', () => {
  const { controller, pipeline } = start();
  controller.attach({ ...pipeline, sendLive: () => new Promise(() => {}) });
  controller.setSpeech({ status: 'ready' });
  controller.openAudio('microphone', () => {});
  for (let at = 1; at < 4000; at++) controller.report({ type: 'sentence', id: `${at}`, text: 'a' });
  expect(controller.state.sentences).toHaveLength(64);
  expect(controller.state.pending).toBe(3999);
  expect(controller.state.audio).toBe('microphone');
  controller.report({ type: 'sentence', id: 'last', text: 'a' });
  expect(controller.state.audio).toBeUndefined();
  expect(controller.state.warning).toMatch(/listening has ended/);
});
