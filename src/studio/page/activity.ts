import type { SentenceView, StudioState } from '../protocol.js';

const LOST = 'The studio is not answering. This page reconnects once it is back at the same address.';

/** The one state that a page names, from the parts and the sentences. Give no state while the server is away. */
export function activityOf(state: StudioState | undefined): { label: string; problem?: string } {
  if (!state) return { label: 'Reconnecting', problem: LOST };
  const { parts, ready, sentences, pending, audio } = state;
  const lostPart = parts.model.problem ?? parts.broker.problem;
  if (lostPart) return { label: 'Disconnected', problem: lostPart };
  if (parts.hand.problem) return { label: 'No hand', problem: parts.hand.problem };
  if (!ready) return { label: 'Starting' };
  if (sentences.some(({ stopping }) => stopping)) return { label: 'Stopping' };
  if (pending > 0) return { label: pending > 1 ? `Signing, ${pending - 1} to go` : 'Signing' };
  return { label: audio ? 'Listening' : 'Ready' };
}

/** Whether the hand is known to be at this sentence now. */
export function isSigning({ status }: SentenceView, state: StudioState): boolean {
  return status === 'signing' && isInTouch(state);
}

/** What has become of a sentence, in words. */
export function outcomeOf({ status, note, stopping }: SentenceView, state: StudioState): string {
  if (note) return note;
  if (!isInTouch(state)) return stopping ? 'Stops once the hand is reached' : 'Waiting to hear from the hand';
  if (stopping) return 'Stopping';
  return status === 'signing' ? 'Signing' : 'Waiting';
}

function isInTouch({ parts }: StudioState): boolean {
  return !parts.broker.problem && !parts.hand.problem;
}
