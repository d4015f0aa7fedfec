// A request is anything that makes the model speak. Only `Requests` changes one's state.
import type { HistoryEntry } from './history.js';
import type { PromptKind } from './prompts.js';
import type { Reply } from './reply.js';
import type { ToolCall } from './tool-calls.js';
import type { Turn } from './turn.js';

/** A request that is done or dropped leaves the queue. */
export type RequestState =
  /** Its typed text waits for the guardrail. */
  | { name: 'checking' }
  /** With `forPause` it would interrupt nobody, and waits until nobody speaks. */
  | { name: 'queued'; since: number; forPause: boolean }
  /**
   * `followedBy`: its turn has had a reply since, which may have covered it. `counted`: the service has counted its
   * tokens. `overReply`: it went out in the middle of a reply, and the service has not said that this one stopped.
   */
  | {
      name: 'sent';
      at: number;
      followedBy?: 'remark' | 'reply';
      counted?: boolean;
      overReply?: boolean;
      heard?: boolean;
    }
  /** Its reply has begun, but has had no sound yet. */
  | { name: 'replying'; reply: Reply }
  /** A tool result that got no reply. It is kept for a while, in case its stream turns out to be dead. */
  | { name: 'expired'; at: number };

export interface NewRequest {
  /** An `utterance` is a further one within a spoken turn. The model may give it a reply of its own. */
  kind: 'speech' | 'utterance' | 'typed' | 'tool-result' | PromptKind;
  turn: Turn;
  text: string;
  /** What a new stream must not get as history while it is owed this request. */
  entry?: HistoryEntry;
  call?: ToolCall;
  /** Withdraws it while it waits for a pause. */
  signal?: AbortSignal;
  /** Whether it was made for an earlier turn than `turn`. The model may answer it apart, or not at all. */
  adopted?: boolean;
  /** Whether its reply is to be dropped. */
  silenced?: boolean;
  /** Whether the content filter has ended a stream that had it. */
  refused?: boolean;
  /** Whether it is taken to be what the filter refused, unless the next stream is refused without it. */
  suspect?: boolean;
}

export interface Request extends NewRequest {
  state: RequestState;
}

/** Whether the model may well leave a request without a reply. */
export function isOptional({ kind, adopted = false }: Request): boolean {
  return adopted || kind === 'tool-result' || kind === 'filler' || kind === 'utterance';
}

export function isSent({ state }: Request): boolean {
  return state.name === 'sent';
}

/** Whether the model does not have a request yet. */
export function isWaiting({ state }: Request): boolean {
  return state.name === 'queued' || state.name === 'checking';
}

/** Whether a request that need get no reply of its own has been followed by one. */
export function mayBeCovered({ kind, adopted = false, state }: Request): boolean {
  return (adopted || kind === 'utterance') && state.name === 'sent' && state.followedBy === 'reply';
}

export function mustBeAnswered(request: Request): boolean {
  return isSent(request) && !isOptional(request);
}

export function waitsForPause(state: RequestState): boolean {
  return state.name === 'queued' && state.forPause;
}
