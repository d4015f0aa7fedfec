import { checkRange, SonicHandError, systemClock, type Clock, type Logger } from '../../core/index.js';
import type { AmazingHand, FingerspellResult } from '../../hand/index.js';
import type { IotDevice, LossEvent, Sentence, SentenceStatus } from '../../iot/index.js';
import { checkPart } from '../checks.js';

/** Films sentences for an edge agent. */
export interface SentenceRecorder {
  /** Starts recording a sentence, and returns at once. Earlier recordings may still be finishing. */
  record(sentenceId: string): {
    /** Stops filming, and resolves to the video's URL. */
    finish(): Promise<string>;
    /** Discards the video, before or during `finish()`. */
    cancel(): void;
  };
}

/** Options of {@link EdgeAgent.start}. */
export interface EdgeAgentOptions {
  /** Where sentences come from and states go. The edge agent does not close it. */
  device: IotDevice;
  /**
   * The hand, or a function that opens it. The edge agent reopens and closes the hand only if it was given a
   * function.
   */
  hand: AmazingHand | (() => Promise<AmazingHand>);
  /**
   * Starts even if the `hand` function finds the hand unplugged, and keeps trying. Sentences and stops are taken
   * meanwhile. Default: false.
   */
  waitForHand?: boolean;
  /**
   * A folder for the journal, on a local disk, made if missing. Node only. Default: none, and the broker keeps
   * unsigned sentences.
   */
  stateDir?: string;
  /**
   * The age limit of a sentence, by its `ts` or its arrival. One that is older when its turn comes is `rejected`.
   * Default: no limit.
   */
  maxAgeMs?: number;
  /** How many unsigned sentences the journal holds. Further sentences wait, unacknowledged. Default: 256. */
  maxQueue?: number;
  /**
   * Records a video of each sentence. The sentence's last state is then published again with the video's URL. If
   * the recorder throws, or has not finished after 5 minutes, the edge agent reports `video-failed` and signs on.
   */
  video?: SentenceRecorder;
  /** Time for each letter, travel included, up to a minute. Default: 800. */
  letterMs?: number;
  /** The pause between words, up to a minute. Default: 400. */
  spaceMs?: number;
  /**
   * Decides what the hand spells for a sentence, and should end when `signal` fires. If it throws, the sentence
   * is `failed` and the edge agent goes on. Default: spells the sentence as it stands.
   */
  perform?: (
    sentence: Sentence,
    spell: (text: string) => Promise<FingerspellResult>,
    signal: AbortSignal,
  ) => Promise<unknown>;
  /** Logs failures that do not end the edge agent. */
  logger?: Logger;
  /** The clock for waits and retries. A sentence's age is not measured with it. Default: real time. */
  clock?: Clock;
  /** Aborts the start. It has no effect afterwards. */
  signal?: AbortSignal;
}

export type Settings = EdgeAgentOptions & { maxQueue: number; clock: Clock };

/** Checks the options, but for the hand, and fills in their defaults. */
export function settingsOf(options: EdgeAgentOptions): Settings {
  checkPart('device', options?.device);
  const { video, perform, clock = systemClock } = options;
  if (video) checkPart('video', video);
  if (perform && typeof perform !== 'function') {
    throw new SonicHandError('invalid_argument', 'perform must be a function of (sentence, spell, signal).');
  }
  for (const name of ['letterMs', 'spaceMs'] as const) checkRange(name, options[name] ?? 0, 0, 60_000);
  checkRange('maxAgeMs', options.maxAgeMs ?? 1, 1, Infinity);
  return { ...options, clock, maxQueue: checkRange('maxQueue', options.maxQueue ?? 256, 1, 100_000) };
}

/** What an edge agent does. */
export type EdgeEvent =
  | LossEvent
  | {
      /** `signing`: the hand begins a sentence. `duplicate`: a sentence came again, and is signed only once. */
      type: 'signing' | 'duplicate';
      /** The sentence's id. */
      sentenceId: string;
      /** The sentence's text. */
      text: string;
    }
  | ({
      /** A sentence has ended. */
      type: 'status';
    } & SentenceStatus)
  | {
      /** A message was malformed or too large, and was skipped. */
      type: 'invalid-message';
      /** The topic that the message arrived on. */
      topic: string;
      /** What is wrong with the message. */
      error: SonicHandError;
    }
  | {
      /**
       * `publish-failed`: a state or a status did not reach the broker, and signing goes on.
       * `hand-offline`: the hand was lost or fell silent, or an attempt to reopen it failed. Another attempt follows.
       */
      type: 'publish-failed' | 'hand-offline';
      /** The cause. */
      error: SonicHandError;
    }
  | {
      /** The hand answers again. */
      type: 'hand-online';
    }
  | {
      /** A sentence's video is ready. */
      type: 'video';
      /** The sentence's id. */
      sentenceId: string;
      /** Where the video is. A presigned URL is a secret. */
      url: string;
    }
  | {
      /** A sentence has no video. Signing goes on. */
      type: 'video-failed';
      /** The sentence's id. */
      sentenceId: string;
      /** Why there is no video. */
      error: SonicHandError;
    };
