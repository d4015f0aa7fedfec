// What the page knows, and the words for it. All that it says of the hand and the sentences is derived here.
import type { Presence } from 'sonic-hand/iot';

/** `signed` and `problem` are the hand's or the model's last word. The others give way to what is learnt later. */
export type Status = 'sending' | 'sent' | 'unknown' | 'signed' | 'problem';

export interface Sentence {
  id: string;
  text: string;
  status: Status;
  /** The status in words. */
  outcome: string;
  times: string;
}

export interface PageState {
  /** The page's own connection to the broker. */
  link: 'connecting' | 'online' | 'lost' | 'failed';
  presence?: Presence;
  /** What the hand was last known to do. The sentence may be another user's. */
  activity?: { signing: string } | 'stopped';
  /** Newest first. */
  sentences: Sentence[];
}

const LINKS = {
  connecting: 'Connecting',
  lost: 'No link to the broker. Reconnecting',
  failed: 'Not connected. Reload the page',
};
const CONDITIONS = { ready: undefined, offline: 'The hand is unplugged', fault: 'The hand has a fault' };

export function hasEnded({ status }: Sentence): boolean {
  return status === 'signed' || status === 'problem';
}

/** Why the hand cannot be expected to sign now, if there is a reason. */
export function obstacle({ link, presence }: PageState): string | undefined {
  if (link !== 'online') return LINKS[link];
  if (!presence) return 'The hand has not been seen yet';
  return presence.online ? CONDITIONS[presence.hand ?? 'ready'] : 'The hand is offline';
}

export function describeHand(state: PageState): string {
  if (state.activity === 'stopped') return obstacle(state) ?? 'The hand has stopped';
  return obstacle(state) ?? (state.activity ? 'Signing' : 'Online');
}

export function describeSentence(sentence: Sentence, state: PageState): string {
  const { link, activity } = state;
  if (hasEnded(sentence)) return sentence.outcome;
  if (typeof activity === 'object' && activity.signing === sentence.id) return 'Signing';
  if (sentence.status !== 'sent') return sentence.outcome;
  // The hand may be signing on while this page cannot hear it.
  if (link !== 'online') return 'Not known. The link dropped before the hand answered';
  const reason = obstacle(state);
  return reason ? `Waiting. ${reason}` : sentence.outcome;
}
