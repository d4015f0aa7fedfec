import { BedrockEmulator, BrokerEmulator, ServoBusEmulator } from 'sonic-hand/emulators';
import { AmazingHand } from 'sonic-hand/hand';
import { IotDevice, IotPublisher } from 'sonic-hand/iot';
import { EdgeAgent, SpeechRelay, type LiveOptions } from 'sonic-hand/pipeline';
import { SocketClock } from '../support/socket-clock.js';

const LETTERS_PER_SECOND = 10;

export interface Talk {
  captions: number;
  /** The longest time from a caption to the first letter of one of its words. */
  lagMs: number;
  /** How many words the hand began and did not finish. */
  partWords: number;
  spelled: Set<string>;
}

/** Gives a talk at speaking pace, on a simulated clock, through a relay, a broker, an edge agent and a hand. */
export async function giveTalk(
  sentences: readonly string[],
  live: LiveOptions = {},
  afterSentence: (index: number) => void = () => {},
): Promise<Talk> {
  using clock = new SocketClock();
  await using bedrock = await BedrockEmulator.start({ clock, record: false });
  await using broker = await BrokerEmulator.start();
  const iot = { url: broker.url, device: 'hand-1', clock };
  await using publisher = await IotPublisher.connect(iot);
  await using device = await IotDevice.connect(iot);
  const bus = new ServoBusEmulator({ clock });
  const hand = await clock.runUntil(AmazingHand.open({ port: bus, clock }));
  const edge = await clock.runUntil(EdgeAgent.start({ device, hand, clock }));
  const relay = await SpeechRelay.start({ ...bedrock.clientOptions, publisher, clock, live });

  const talk: Talk = { captions: 0, lagMs: 0, partWords: 0, spelled: new Set() };
  const words = new Map<string, { text: string; captionAt: number }>();
  async function followRelay(): Promise<void> {
    const captionedAt = new Map<string, number>();
    for await (const event of relay.events()) {
      if (event.type === 'caption') talk.captions++;
      if (event.type === 'caption') captionedAt.set(event.turnId, clock.now());
      if (event.type === 'sentence')
        words.set(event.id, { text: event.text, captionAt: captionedAt.get(event.turnId) ?? NaN });
    }
  }
  async function followHand(): Promise<void> {
    for await (const event of publisher.events()) {
      const word = (event.type === 'state' || event.type === 'status') && words.get(event.sentenceId ?? '');
      if (!word) continue;
      if (event.type === 'state' && event.index === 0)
        talk.lagMs = Math.max(talk.lagMs, clock.now() - word.captionAt);
      if (event.type !== 'status') continue;
      words.delete(event.sentenceId);
      if (event.status === 'done') talk.spelled.add(word.text);
      else talk.partWords++;
    }
  }
  async function speak(): Promise<void> {
    for (const [index, sentence] of sentences.entries()) {
      const letters = sentence.replace(/[^\p{L}\p{N}]/gu, '').length;
      await new Promise<void>((resolve) => clock.after((1000 * letters) / LETTERS_PER_SECOND, resolve));
      await relay.sendText(sentence);
      bus.frames.length = 0; // The emulator's record would count as growth.
      afterSentence(index);
    }
    await relay.finish({ signed: true });
    await edge.close();
    await hand.close();
  }
  void followHand();
  await clock.runUntil(Promise.all([speak(), followRelay()]), 1000);
  return { ...talk, partWords: talk.partWords + words.size };
}
