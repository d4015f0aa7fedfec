import type { BedrockRuntimeClient } from '@aws-sdk/client-bedrock-runtime';
import type { AwsOptions, Clock, GuardrailOption, Logger, Message } from '../core/index.js';
import type { MemoryOption } from '../memory/index.js';
import type { ApprovalOptions, Tool, ToolChoice, ToolRegistry } from '../tools/index.js';
import type { TokenCounts } from './telemetry/usage.js';

/** The voices of Nova 2 and 2.5 Sonic. `tiffany` and `matthew` speak all seven languages. */
export const VOICES = [
  'tiffany',
  'matthew',
  'amy',
  'olivia',
  'kiara',
  'arjun',
  'ambre',
  'florian',
  'beatrice',
  'lorenzo',
  'tina',
  'lennart',
  'lupe',
  'carlos',
  'carolina',
  'leo',
] as const;

/**
 * What `session.update` can change in the middle of a call. Up to 100 updates may wait, and each gets a
 * stream of its own.
 */
export interface SessionUpdate<Context = unknown> {
  /** The system prompt. Default: a brief, helpful assistant. */
  system?: string;
  /** The tools that the model may call. Default: none. */
  tools?: Iterable<Tool<Context>> | ToolRegistry<Context>;
  /** Whether the model must call a tool. A forced choice applies to every reply. Default: `'auto'`. */
  toolChoice?: ToolChoice;
  /** The assistant's voice: one of {@link VOICES}, or a newer id, in any letter case. Default: `'tiffany'`. */
  voice?: (typeof VOICES)[number] | (string & {});
}

/** What `NovaSonicSession.connect` takes. */
export interface SessionOptions<Context = unknown>
  extends SessionUpdate<Context>, ApprovalOptions<Context>, AwsOptions {
  /**
   * An earlier conversation, such as another session's `history`. It does not prompt a reply. Default: none.
   * With `memory`, it follows the stored messages.
   */
  history?: readonly Message[];
  /** A value of yours, such as the caller's identity. It is passed to tools and middleware, and never to the model. */
  context?: Context;
  /** The model's id. Default: `'amazon.nova-2-sonic-v1:0'`. Nova 2.5 Sonic is `'amazon.nova-2-5-sonic'`. */
  model?: string;
  /** The rate in Hz at which audio is sent. Input at any other rate is resampled. Default: 16,000. */
  inputSampleRate?: 8000 | 16000 | 24000;
  /** The rate in Hz of the reply's audio. Default: 24,000. */
  outputSampleRate?: 8000 | 16000 | 24000;
  /** How soon a pause ends the user's turn; `high` is soonest. Default: the service's, `medium`. */
  turnSensitivity?: 'high' | 'medium' | 'low' | 'HIGH' | 'MEDIUM' | 'LOW';
  /** The model's sampling settings. Defaults: 1,024 tokens, `topP` 0.9, `temperature` 0.7. */
  inference?: { maxTokens?: number; topP?: number; temperature?: number };
  /**
   * When a stream is replaced: at the first quiet moment from `afterMs` (default 360,000), and whatever is
   * going on at `forceAfterMs` (default 460,000). While no new stream will open, the old one is kept for 90 s,
   * though not past 470,000. The service cuts a stream at 480,000.
   *
   * A quiet moment is one in which nobody speaks, nothing plays and no tool runs. A call that waits for
   * approval does not count as running. Only `forceAfterMs` or a failure can cut a reply. The session rotates
   * for expiring credentials only once their provider has others, so fixed credentials are used until they
   * expire.
   *
   * After a rotation or a failure, the new stream takes over as follows.
   *
   * - Audio with no answer is sent again: up to two minutes while a turn waits, and otherwise the last 10 s.
   *   Speech that was already answered is not. Typed turns and notices with no answer are sent again too.
   * - Speech that is sent again is reported only where it goes beyond the earlier transcript. If the new
   *   stream words it otherwise, `history` has the new words. If it splits one turn in two, the second part
   *   is reported again.
   * - A reply that was cut plays to the end of its audio, and the model is asked to go on, in the same turn.
   *   Under a forced `toolChoice` it cannot be asked, so the turn ends with `error` unless `discardAudio` is
   *   set.
   * - A running tool goes on, and its result is sent as text, except under a forced `toolChoice`. So is a
   *   result that the old stream had not begun to answer, for up to 30 s. If the model repeats the call
   *   before the user's next request, it gets the same result and the tool does not run again.
   * - The stream is told the newest 16 KB of earlier notices and of tool results, each result cut to 4 KB.
   *   Neither appears in `history`.
   */
  rotation?: { afterMs?: number; forceAfterMs?: number };
  /**
   * How many streams in a row may fail with a transient error before the session gives up. Default: 10 at
   * `connect`, and after that as many as fit in two minutes.
   *
   * The limit is 3 if the endpoint has never answered. Retries back off from 0.2 s to 5 s, with jitter.
   * Meanwhile 60 s of input is held, and then its source waits.
   *
   * Transient errors include throttling, timeouts, server errors, the 400s that ask for a retry, a stream
   * that ends without notice, and one that takes no input for 15 s. History that the service finds too long
   * is halved. Expired credentials get one retry, if their provider has fresh ones. An exception from a hook
   * of yours, such as the logger, is not retried.
   */
  maxAttempts?: number;
  /** How long a stream may take to open. Default: 10,000. */
  connectTimeoutMs?: number;
  /**
   * The most tool calls that one turn may make. Further calls get the error `too_many_calls`. Default: 10.
   * Ten calls past the limit move the session to a new stream, which ends the loop, and `reconnect` has the
   * reason `error`.
   */
  maxToolCallsPerTurn?: number;
  /** The most handoffs that may follow one turn of the user's. A further one is refused. Default: 3. */
  maxHandoffsPerTurn?: number;
  /**
   * Checks the user's words and the agent's: a Bedrock guardrail, or a function that gives true to allow a text.
   * Each piece of a reply is held until it has passed. Default: none, and nothing is held.
   *
   * - A piece is about a sentence. Each is checked alone, and its audio is trusted to match its text. No
   *   audio or transcript of a blocked piece gets out, but the earlier pieces play.
   * - A blocked typed turn reaches neither the model nor `history`.
   * - Blocked speech has already had its `transcript` event, and the model remembers it until its stream
   *   ends.
   * - A tool call that follows no input at all waits 3 s for a transcript, and is refused without one.
   * - After three replaced replies, or under a forced `toolChoice`, a block ends the turn with `error` and
   *   nothing is said.
   * - Masking by a Bedrock guardrail does not block. A typed turn is sent masked, and speech is masked in
   *   `history`. Audio cannot be masked, so the piece is withheld and the model is asked to say the masked
   *   text, such as "Call {PHONE}".
   */
  guardrail?: GuardrailOption<Context>;
  /** How long one check of the guardrail may take before it blocks, up to 8,000. Default: 5,000. */
  guardrailTimeoutMs?: number;
  /** What the agent says after a block by the guardrail or by the service's content filter. Default: the Bedrock guardrail's own message, or a short apology. */
  blockedMessage?: string;
  /** Prompts a user who has gone quiet, and in the end says goodbye and closes the session. Default: never. */
  idle?: IdleOptions;
  /** Loads a conversation from a store, and saves each exchange to it. Default: none. */
  memory?: MemoryOption;
  /**
   * Mutes the input while the reply plays, for speakers with no echo cancellation. It rules out barge-in.
   * A recording that is given to `ask` is not muted. Default: false.
   */
  halfDuplex?: boolean;
  /**
   * How long `halfDuplex` keeps the input muted after the reply, while its echo dies away. Default: 300. Set
   * it above the delay of your echo.
   */
  echoTailMs?: number;
  /** Drops the spoken reply, so that nothing waits for it to play. Default: false. */
  discardAudio?: boolean;
  /** US dollars per million tokens. Defaults: speech 3 in and 12 out, text 0.33 in and 2.75 out. */
  prices?: Partial<TokenCounts>;
  /** Puts transcripts, tool input and tool output on OpenTelemetry spans. Default: false. */
  traceContent?: boolean;
  /** An AWS client of your own, in place of the other AWS options. The session never destroys it. */
  client?: BedrockRuntimeClient;
  /** A signal that ends the session, whether it is connecting or open, with the error `aborted`. */
  signal?: AbortSignal;
  /** A logger that is told of each new stream, each retry and each tool that throws. Default: none. */
  logger?: Logger;
  /** The clock for pacing, time limits and retries. Default: real time. */
  clock?: Clock;
}

/** What to do about a user who says nothing. */
export interface IdleOptions {
  /** How long nobody may speak before each prompt, and before the goodbye. */
  afterMs: number;
  /** What the model is told to do. Default: ask whether the user is still there. */
  prompt?: string;
  /** How many prompts in a row come before the goodbye. Default: 2. */
  times?: number;
  /** What the model is told to do last. Default: say a short goodbye. */
  goodbye?: string;
}

/**
 * What `notify` takes.
 *
 * Nothing on the wire says which input a reply answers. So while the service works through a backlog of audio
 * with sound in it, notices and late tool results wait up to 3 s for it to report the speech.
 */
export interface NotifyOptions {
  /**
   * `false` protects the reply, such as a greeting or a disclosure. Until it has played, the input is muted, typed
   * turns wait, and `interrupt` does nothing. Default: true.
   */
  interruptible?: boolean;
  /** Withdraws the notice, if it is still waiting for a pause. */
  signal?: AbortSignal;
}

/**
 * What `finish` takes. The service says nothing about audio with no speech in it, so `finish` gives it 2.5 s
 * to notice the last audio. If the service does not then confirm the close, that audio is sent again on a new
 * stream.
 */
export interface FinishOptions {
  /** How long to wait before closing anyway. Default: 60,000. */
  timeoutMs?: number;
  /** A signal that closes the session at once, and makes `finish` reject with the error `aborted`. */
  signal?: AbortSignal;
}

/**
 * What `ask` takes. If the pauses in a recording make several turns, the result holds all of them. If the
 * model hears no speech in it, `ask` rejects.
 */
export interface AskOptions {
  /** `true` sends audio at real time. Default: as fast as the service takes it. */
  paced?: boolean;
  /** How long to wait for the turn to end before rejecting with the error `timeout`. Default: 120,000. */
  timeoutMs?: number;
  /** A signal that ends the wait with the error `aborted`. A turn that was already sent goes on. */
  signal?: AbortSignal;
}
