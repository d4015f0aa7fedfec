import { BedrockEmulator, BrokerEmulator, fakeSpeech, ManualClock } from 'sonic-hand/emulators';
import { IotDevice, IotPublisher } from 'sonic-hand/iot';
import { SpeechRelay, type LiveOptions } from 'sonic-hand/pipeline';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { giveTalk } from '../../bench/live/talk.js';
import { Captions } from '../../src/pipeline/live/captions.js';
import { record, until } from '../support/session.js';

const FINGERS = { index: [0, 0], middle: [0, 0], ring: [0, 0], thumb: [0, 0] } as const;

const wordsOf = (text: string, options: LiveOptions = {}) =>
  new Captions(options, undefined).of(text).words.map(({ word }) => word);

describe('the choice of words', () => {
  it.each([
    ['Can you all hear me at the back?', []],
    ["Well, I'm sure that we won't be stopping.", []],
    ['In 1883 the tsunami reached Java.', ['Java', '1883', 'tsunami']],
    ['It runs from New Zealand to Chile.', ['Zealand', 'Chile', 'New']],
    [
      "Reykjavík's water is at -3.5 or 2,900, about 90% at 8:32.",
      ['Reykjavík', '-3.5', '2,900', '90%', '8:32'],
    ],
    ['the basalt comes from hawaii', ['basalt', 'hawaii']],
    ['THE BASALT IS HEAVY', ['BASALT']],
    ['Etna, Etna and ETNA.', ['Etna']],
    ['東京 is big.', []],
    ['See Tokyo東京.', []],
  ])('in %j is %j', (text, words) => expect(wordsOf(text)).toEqual(words));

  it('puts listed words and phrases first, in any case or plural', () => {
    const words = ['ROCK', 'ring of fire', 'cafe'];
    expect(wordsOf('Japan has rocks, a café and the Ring of Fire.', { words })).toEqual([
      'rocks',
      'café',
      'Ring of Fire',
      'Japan',
    ]);
  });

  it('hides a forbidden word, even a listed one, and no word that only contains it', () => {
    const { text, words } = new Captions({ never: ['damn', 'ass'], words: ['damn'] }, undefined).of(
      'DAMN, the damn-fine Assam class.',
    );
    expect(text).toBe('***, the ***-fine Assam class.');
    expect(words.map(({ word }) => word)).toEqual(['Assam']);
  });

  it.each([
    ['Voldemort', "Voldemort'll", "***'ll"],
    ['Voldemort', "d'Voldemort", "d'***"],
    ['bully', 'Bullies', '***'],
    ['Scheiße', 'SCHEISSE', '***'],
    ['damn', 'da\u00admn', '***'],
  ])('hides %j in %j', (entry, said, shown) => {
    expect(new Captions({ never: [entry] }, undefined).of(said)).toEqual({ text: shown, words: [] });
  });

  it("can be a function's, which cannot bring a forbidden word back", () => {
    const choose = (_: string, chosen: string[]) => ['damn', 'back', ...chosen];
    expect(wordsOf('Go back to Etna.', { choose, never: ['damn'] })).toEqual(['back', 'Etna']);
  });

  it('stands if that function fails, with a warning', () => {
    const warn = vi.fn();
    const { words } = new Captions({ choose: () => 'Etna' as never }, { debug() {}, warn }).of('See Etna.');
    expect(words).toMatchObject([{ word: 'Etna' }]);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('array of strings'));
  });
});

/** A relay whose hand the test plays. */
async function start(live: LiveOptions | boolean, emulated = {}) {
  const clock = new ManualClock();
  const bedrock = await BedrockEmulator.start({ clock, ...emulated });
  const broker = await BrokerEmulator.start();
  const iot = { url: broker.url, device: 'hand-1' };
  const device = await IotDevice.connect(iot);
  const publisher = await IotPublisher.connect(iot);
  const presence = record(publisher.presence());
  const relay = await SpeechRelay.start({ ...bedrock.clientOptions, publisher, clock, live });
  onTestFinished(async () => {
    for (const part of [relay, device, publisher, broker, bedrock]) await part.close();
  });
  await until(() => presence.items[0]);
  const { items: events } = record(relay.events());
  const of = (type: string) => events.filter((event) => event.type === type) as any[];
  const say = async (text: string) => {
    const count = of('turn-end').length;
    await relay.sendText(text);
    await until(() => of('turn-end').length > count);
  };
  const published = () => of('sentence').map(({ text }) => text);
  const end = async () => {
    const count = published().length;
    await device.publishStatus({ sentenceId: of('sentence').at(-1).id, status: 'done' });
    await until(() => published().length > count);
  };
  return { clock, bedrock, relay, device, publisher, presence, events, of, say, published, end };
}

describe('a live relay', () => {
  it('publishes one word at a time, and a later name before an earlier number', async () => {
    const { say, published, end } = await start(true);
    await say('See Etna in 1669.');
    await say('Then see Java.');
    expect(published()).toEqual(['Etna']);
    await end();
    expect(published()).toEqual(['Etna', 'Java']);
  });

  it('skips a word that can no longer begin in time', async () => {
    const { say, clock, of } = await start({ maxLagMs: 3000 });
    await say('See Etna and Java.');
    await clock.advance(2000);
    expect(of('skipped')).toMatchObject([{ word: 'Java', reason: 'busy' }]);
  });

  it('counts the letters of an agent that sends no status', async () => {
    const { say, device, published } = await start(true);
    await say('See Etna and Java.');
    for (const letter of 'ETNA') await device.publishState({ letter, fingers: FINGERS as never });
    expect(await until(() => published()[1])).toBe('Java');
  });

  it('captions, and publishes nothing, while the device is offline', async () => {
    const { say, device, presence, of, published, relay, clock } = await start(true);
    await device.close();
    await until(() => presence.items.at(-1)?.online === false);
    await say('See Etna.');
    expect(await clock.runUntil(relay.finish({ signed: true }))).toBe(false);
    expect(of('skipped')).toMatchObject([{ word: 'Etna', reason: 'offline' }]);
    expect(of('caption')).toMatchObject([{ text: 'See Etna.', words: ['Etna'] }]);
    expect(published()).toEqual([]);
  });

  it('has a forbidden word in no event', async () => {
    const { say, events } = await start({ never: ['damn'] });
    await say('That damn Etna.');
    expect(JSON.stringify(events)).not.toMatch(/damn/i);
  });

  it('captions the transcript of a turn that the model does not pass on', async () => {
    const { relay, clock, of } = await start(true, { script: [{ user: 'see etna', assistant: 'No.' }] });
    await clock.runUntil(relay.sendAudio(fakeSpeech()));
    expect((await clock.runUntil(until(() => of('caption')[0]))).text).toBe('see etna');
  });

  it.each([[{ words: 'magma' }], [{ maxLagMs: 0 }], [{ lag: 1 }], [{ choose: [] }], ['yes']])(
    'refuses %j',
    async (live) => {
      const publisher = (await start(false)).publisher;
      await expect(SpeechRelay.start({ publisher, live: live as never })).rejects.toThrow(/^live/);
    },
  );

  it('keeps up with a talk, and spells only whole words', async () => {
    const sentences = Array.from(
      { length: 8 },
      (_, n) => `In ${1880 + n} the pumice of Krakatoa reached Java and Bali.`,
    );
    const talk = await giveTalk(sentences, { maxLagMs: 3000 });
    expect(talk.captions).toBe(8);
    expect(talk.lagMs).toBeLessThanOrEqual(3000);
    expect(talk.partWords).toBe(0);
    expect(talk.spelled).toContain('Krakatoa');
  });
});

it.each(['speech', 'text'])('a clear drops %s that the model already has', async (kind) => {
  const send = (sentence: string) => ({
    tools: [{ name: 'send_text', input: { sentence } }],
    assistant: 'OK',
  });
  const script = ({ text }) => ({ user: 'cancel', ...send(text || 'cancel') });
  const { relay, publisher, clock, published, bedrock } = await start(false, { script, timing: 'burst' });
  bedrock.streams[0]?.fail('stall');
  await clock.runUntil(kind === 'text' ? relay.sendText('cancel') : relay.sendAudio(fakeSpeech()));
  await publisher.stop({ clear: true });
  await relay.sendText('up');
  expect(await clock.runUntil(relay.finish())).toBe(true);
  expect(published()).toEqual(['up']);
});
