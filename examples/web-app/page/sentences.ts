import type { IotPublisher, SentenceStatus } from 'sonic-hand/iot';
import type { RelayEvent } from 'sonic-hand/pipeline';
import type { Status } from './state.js';
import type { Store } from './store.js';

interface Turn {
  words: string;
  endedAt: number;
  relayed: boolean;
}

/** Lists each sentence, with the time from speech to tool call to publish. */
export async function listSentences(
  events: AsyncIterable<RelayEvent>,
  publisher: IotPublisher,
  store: Store,
): Promise<void> {
  const turns = new Map<string, Turn>();
  const calledAt = new Map<string, number>();
  let speechEndedAt: number | undefined;

  for await (const event of events) {
    const now = performance.now();
    if (event.type === 'speech-start') speechEndedAt = undefined;
    if (event.type === 'speech-end') speechEndedAt = now;
    if (!('turnId' in event)) continue;

    // A transcript can come just before the end of its speech is reported.
    const turn = turns.get(event.turnId) ?? { words: '', endedAt: speechEndedAt ?? now, relayed: false };
    turns.set(event.turnId, turn);
    switch (event.type) {
      case 'transcript':
        if (event.role === 'user') turn.words = `${turn.words} ${event.text}`.trim();
        break;
      case 'sentence':
        turn.relayed = true;
        store.add({ id: event.id, text: event.text, status: 'sending', outcome: 'Sending' });
        store.addTime(event.id, 'Speech to tool call', now - turn.endedAt);
        calledAt.set(event.id, now);
        break;
      case 'published':
        store.addTime(event.id, 'Tool call to publish', now - (calledAt.get(event.id) ?? now));
        calledAt.delete(event.id);
        store.setOutcome(event.id, 'sent', 'Sent. Waiting for the hand');
        publisher
          .outcome(event.id)
          .catch(({ message }: Error) => store.setOutcome(event.id, 'unknown', `Not known. ${message}`));
        break;
      case 'publish-failed':
        store.setOutcome(event.id, 'unknown', `Perhaps not sent. ${event.error.message}`);
        calledAt.delete(event.id);
        break;
      case 'turn-end':
        turns.delete(event.turnId);
        if (turn.relayed || !turn.words) break;
        store.add({
          id: event.turnId,
          text: turn.words,
          status: 'problem',
          outcome: 'Not sent. The model did not pass these words on',
        });
    }
  }
}

/** Follows the link and the hand. Only the hand's own status says that a sentence was signed. */
export async function followHand(publisher: IotPublisher, store: Store): Promise<void> {
  for await (const event of publisher.events()) {
    if (event.type === 'online') store.update({ link: 'online' });
    if (event.type === 'offline') store.update({ link: 'lost' });
    if (event.type === 'state' && !event.repeat) {
      store.update({ activity: event.sentenceId ? { signing: event.sentenceId } : undefined });
    }
    if (event.type !== 'status') continue;
    store.setOutcome(event.sentenceId, ...describe(event));
    const { activity } = store.state;
    if (typeof activity === 'object' && activity.signing === event.sentenceId) {
      store.update({ activity: undefined });
    }
  }
}

function describe({ status, signed, skipped = [], reason = '' }: SentenceStatus): [Status, string] {
  if (status === 'rejected') return ['problem', `Not signed. ${reason}`];
  if (status === 'failed') return ['problem', `Stopped partway. ${reason}`];
  if (signed === '') return ['problem', 'Not signed. The hand has no shape for any of it'];
  const missed = skipped.filter((character) => !'.,!?'.includes(character));
  return ['signed', missed.length > 0 ? `Signed, without ${missed.join(' ')}` : 'Signed'];
}
