import { types } from 'node:util';
import {
  checkKeys,
  checkRange,
  SonicHandError,
  systemClock,
  type AwsCredentials,
  type Clock,
} from '../../core/index.js';
import type { RecognizerOptions } from '../../speech/index.js';
import type { ConverseScript } from './converse/script.js';
import type { BedrockGuardrail } from './guardrails.js';
import type { BedrockKnowledgeBase } from './knowledge/documents.js';
import type { BedrockMemory } from './memory/memory.js';
import { resolveLimits, type BedrockLimits } from './sonic/limits.js';
import { Script, type BedrockScript } from './sonic/script.js';
import type { StreamSettings } from './sonic/stream.js';
import { TIMINGS, type BedrockTiming } from './sonic/timing.js';
import type { BedrockVoice } from './sonic/voice.js';

/** Options of `BedrockEmulator.start`. */
export interface BedrockEmulatorOptions {
  /**
   * What the model does, across all streams. Default: under a forced `toolChoice` it calls the tool with the
   * user's words in its first string parameter, and otherwise it says "You said ...".
   */
  script?: BedrockScript;
  /** What the text model does, on Converse and ConverseStream. Default: as for `script`. */
  converse?: ConverseScript;
  /**
   * Transcribes English speech on this machine, with an engine that is fetched on first use. Default: false,
   * so that any loud sound is an utterance and nothing is fetched.
   */
  listen?: boolean | Omit<RecognizerOptions, 'signal'>;
  /** With `listen`, the pause that ends an utterance, from 300 to 5,000. A short one suits captions. Default: 1,216. */
  pauseMs?: number;
  /**
   * Speaks replies in English on this machine, with a voice that is fetched on first use, or with your function
   * from text to audio. Default: false, so that a reply is a tone and nothing is fetched.
   *
   * A reply is spoken a sentence at a time, without its Markdown, which stays in the transcript. Final text
   * and barge-in follow the audio's real length, so `audioMs` and `msPerCharacter` have no effect. The
   * built-in voice skips emoji and any script but Latin. A function that throws, returns no audio or takes
   * over 60 s for a sentence ends the stream with an error that says `speak failed`.
   */
  speak?: boolean | Omit<RecognizerOptions, 'signal'> | BedrockVoice;
  /**
   * Checks input but takes no turns, so that a test answers through `stream()`. The opening usage event and
   * the clean close are still sent, unless this is `'silent'`. Default: false.
   */
  manual?: boolean | 'silent';
  /**
   * Plays Nova Sonic's content filter: a stream ends with the `content-filter` error when its system prompt, a
   * history message, a typed turn or a transcript matches. Set-up text is refused after the opening usage event.
   * A refused typed turn takes no step of the script. Refused speech uses its step up, and its transcript is sent
   * first. Default: all text passes.
   */
  contentFilter?: RegExp | ((text: string) => boolean);
  /** Guardrails for ApplyGuardrail and Converse, by ids of lower-case letters and digits. Default: none. */
  guardrails?: Record<string, BedrockGuardrail>;
  /** Knowledge bases, by ids of 10 letters or digits. Default: none. */
  knowledgeBases?: Record<string, BedrockKnowledgeBase>;
  /** AgentCore memories, by ids such as `support-0123456789`. Default: none. */
  memories?: Record<string, BedrockMemory>;
  /** Default: `instant`. */
  timing?: BedrockTiming;
  /** How long the tone lasts for one character. Default: 60. */
  msPerCharacter?: number;
  /** Runs the delays and the limits. Default: real time. */
  clock?: Clock;
  /** Limits that differ from the service's. */
  limits?: Partial<BedrockLimits>;
  /** Whether the roles in history must alternate. Default: true. */
  alternatingHistory?: boolean;
  /** The credentials that it accepts; `clientOptions` has the first. Default: a dummy pair. */
  credentials?: AwsCredentials | readonly AwsCredentials[];
  /** Whether streams keep what they receive. Turn it off for long runs. Default: true. */
  record?: boolean;
  /** Sends output in pieces of this many bytes, or of as many as the function says each time. Default: whole. */
  splitBytes?: number | (() => number);
  /** The port on 127.0.0.1. Default: any free one. */
  port?: number;
  /** Serves `https://` and `wss://` with this certificate and key, as PEM text. Default: cleartext. */
  tls?: { cert: string; key: string };
  /** Aborts the start, which is slow only with `listen` or `speak`. */
  signal?: AbortSignal;
}

export function streamSettings(
  options: BedrockEmulatorOptions,
): Omit<StreamSettings, 'recognizer' | 'onToolCall'> {
  if (typeof options !== 'object' || !options || Array.isArray(options)) {
    throw new SonicHandError('invalid_argument', 'The options must be an object, such as { script: [...] }.');
  }
  const { timing = 'instant', manual = false, speak = false } = options;
  if (!Object.hasOwn(TIMINGS, timing)) {
    throw new SonicHandError('invalid_argument', `timing must be instant, burst or real, not ${timing}.`);
  }
  if (manual && (options.script || options.listen)) {
    throw new SonicHandError(
      'invalid_argument',
      'A manual emulator takes no turns. Leave out script and listen.',
    );
  }
  if (options.pauseMs !== undefined && !options.listen) {
    throw new SonicHandError('invalid_argument', 'pauseMs has no effect unless listen is set.');
  }
  if (manual && speak) {
    throw new SonicHandError('invalid_argument', 'A manual emulator takes no turns. Leave out speak.');
  }
  if (typeof speak !== 'boolean' && typeof speak !== 'function') {
    checkKeys('speak, unless it is a boolean or a function,', speak, ['dir', 'onProgress']);
  }
  return {
    voice: typeof speak === 'function' ? speak : undefined,
    script: new Script(options.script),
    isFiltered: filterOf(options.contentFilter),
    manual,
    pauseMs: options.pauseMs === undefined ? undefined : checkRange('pauseMs', options.pauseMs, 300, 5000),
    timing: TIMINGS[timing],
    msPerCharacter: checkRange('msPerCharacter', options.msPerCharacter ?? 60, 1, 1000),
    clock: options.clock ?? systemClock,
    limits: resolveLimits(options.limits),
    alternatingHistory: options.alternatingHistory ?? true,
    record: options.record ?? true,
  };
}

function filterOf(filter: BedrockEmulatorOptions['contentFilter'] = () => false): (text: string) => boolean {
  if (typeof filter === 'function') return filter;
  // Unlike `test`, `search` keeps no position between calls of a global pattern.
  if (types.isRegExp(filter)) return (text) => text.search(filter) >= 0;
  throw new SonicHandError('invalid_argument', 'contentFilter must be a RegExp, or a function of the text.');
}
