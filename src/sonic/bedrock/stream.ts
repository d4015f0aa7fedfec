import { InvokeModelWithBidirectionalStreamCommand } from '@aws-sdk/client-bedrock-runtime';
import type { InputAudioBuffer } from '../../audio/index.js';
import { deferred, SonicHandError, type AwsCredentials } from '../../core/index.js';
import type { Settings } from '../config.js';
import type { PromptKind } from '../conversation/prompts.js';
import { BLOCKED_MS } from '../conversation/timeouts.js';
import { isProgramError, toSonicError, unexpectedError } from '../protocol/errors.js';
import { InputEvents, type StreamSetup } from '../protocol/input-events.js';
import { OutputEvents, type ModelEvent } from '../protocol/output-events.js';
import type { StreamClient } from './clients.js';
import { eventBytes } from './wire.js';

const OPENING_SILENCE_MS = 100;
/** Audio waits for the first response, which shows that the history is in. It waits no longer than this. */
const AUDIO_HOLD_MS = 2000;
const CLOSE_TIMEOUT_MS = 2000;

const decoder = new TextDecoder();

type Responses = AsyncIterator<{ chunk?: { bytes?: Uint8Array } }, undefined>;

/** `closing` lasts until the service confirms the close with `completionEnd`, and `confirmed` until it hangs up. */
type StreamState = 'opening' | 'open' | 'closing' | 'confirmed' | 'ended';

export interface StreamHooks {
  onEvent(event: ModelEvent, stream: SonicStream): void;
  /** A stream that was blocked takes input again. */
  onUnblocked(): void;
}

/** One call of InvokeModelWithBidirectionalStream, from its opening events to its last frame. */
export class SonicStream {
  readonly startedAt: number;
  readonly credentials: AwsCredentials;

  readonly #settings: Settings;
  readonly #client: StreamClient;
  readonly #input: InputEvents;
  readonly #hooks: StreamHooks;
  readonly #queue: string[];
  readonly #abort = new AbortController();
  readonly #opened = deferred();
  readonly #ended = deferred<{ error: SonicHandError; confirmed: boolean }>();
  #state: StreamState = 'opening';
  #cancelTimer: () => void;
  /** The session's audio, and where the service's offset 0 lies in it. */
  #audio: { buffer: InputAudioBuffer; originMs: number } | undefined;
  #audioStarted = false;
  #wake: (() => void) | undefined;
  /** When the transport was handed an event that it has not got rid of yet. */
  #writingSince: number | undefined;
  #responsiveSince: number;
  #lastOutputAt = -Infinity;
  #lastTurnAt: number;

  constructor(settings: Settings, client: StreamClient, setup: StreamSetup, hooks: StreamHooks) {
    this.#settings = settings;
    this.#client = client;
    this.#hooks = hooks;
    this.#input = new InputEvents(settings);
    // The service stays silent until it has the opening events, so they cannot wait for the call to open.
    this.#queue = this.#input.opening(setup);
    this.startedAt = settings.clock.now();
    this.#responsiveSince = this.startedAt;
    this.#lastTurnAt = this.startedAt;
    this.credentials = client.credentials;
    this.#cancelTimer = settings.clock.after(AUDIO_HOLD_MS, () => this.#startAudio());
    this.#run().catch((error: unknown) => this.destroy(unexpectedError(error)));
  }

  get opened(): Promise<void> {
    return this.#opened.promise;
  }

  /** Resolves with what ended the stream, and whether the service confirmed that it had all input. */
  get ended(): Promise<{ error: SonicHandError; confirmed: boolean }> {
    return this.#ended.promise;
  }

  /** Since when the transport has taken nothing. Input is never acknowledged, so only this shows a dead connection. */
  get writingSince(): number | undefined {
    return this.#writingSince;
  }

  /** Since when it has taken input without a hold-up; undefined while it is blocked. */
  get responsiveSince(): number | undefined {
    return this.#isBlocked() ? undefined : this.#responsiveSince;
  }

  get lastOutputAt(): number {
    return this.#lastOutputAt;
  }

  /** When it last got speech or text, which is what the service's limit on silence counts from. */
  get lastTurnAt(): number {
    return this.#lastTurnAt;
  }

  /** Sends the buffer from its oldest unanswered audio on. */
  sendAudioFrom(buffer: InputAudioBuffer): void {
    buffer.rewind();
    buffer.onWrite = () => this.#wake?.();
    this.#audio = { buffer, originMs: buffer.readMs - OPENING_SILENCE_MS };
    this.#responsiveSince = this.#settings.clock.now();
    this.#wake?.();
  }

  /** Turns an offset from one of this stream's events into a position in the input buffer. */
  position(offsetMs: number | undefined): number {
    const { buffer, originMs = 0 } = this.#audio ?? {};
    return offsetMs === undefined ? (buffer?.readMs ?? 0) : Math.max(0, originMs + offsetMs);
  }

  sendText(text: string, kind?: PromptKind): void {
    this.#lastTurnAt = this.#settings.clock.now();
    this.#send(this.#input.typed(text, kind));
  }

  sendToolResult(callId: string, json: string): void {
    this.#send(this.#input.toolResult(callId, json));
  }

  /** Closes in the order that the service asks for. Resolves with whether it confirmed that in time. */
  async close(): Promise<boolean> {
    const end = (): void => this.destroy(new SonicHandError('closed', 'The session was closed.'));
    if (this.#state === 'opening') end();
    if (this.#state === 'open') {
      this.#send(this.#input.closing());
      this.#state = 'closing';
      this.#cancelTimer = this.#settings.clock.after(CLOSE_TIMEOUT_MS, end);
    }
    return (await this.ended).confirmed;
  }

  destroy(error: SonicHandError): void {
    if (this.#state === 'ended') return;
    const confirmed = this.#state === 'confirmed';
    this.#state = 'ended';
    this.#cancelTimer();
    this.#wake?.();
    // Neither leaving the loop nor destroying the client ends the request: only its signal does.
    this.#abort.abort();
    this.#client.release();
    this.#opened.reject(error);
    this.#ended.resolve({ error, confirmed });
  }

  /** Only the two `catch` handlers here classify an error as Bedrock's or the network's. */
  async #run(): Promise<void> {
    const output = new OutputEvents();
    const responses = await this.#request().catch((error: unknown) => {
      throw isProgramError(error) ? error : toSonicError(error);
    });
    const rethrow = (error: unknown): never => {
      throw toSonicError(error);
    };
    const next = (): ReturnType<Responses['next']> => responses.next().catch(rethrow);

    for (let response = await next(); !response.done; response = await next()) {
      if (this.#state === 'ended') return;
      const bytes = response.value.chunk?.bytes;
      this.#receive(bytes && output.read(decoder.decode(bytes)));
      if (this.#state === 'confirmed' && this.#usesWebSocket) break;
    }
    // The AWS SDK ends its responses without an error for a reset, a timeout or a closed socket.
    throw new SonicHandError('connection', 'Bedrock ended the stream without notice.', { retryable: true });
  }

  async #request(): Promise<Responses> {
    const input = { modelId: this.#settings.model, body: this.#body() };
    const command = new InvokeModelWithBidirectionalStreamCommand(input);
    const { body } = await this.#client.client.send(command, { abortSignal: this.#abort.signal });
    if (!body) throw new Error('the response has no body');
    return body[Symbol.asyncIterator]() as Responses;
  }

  #receive(event: ModelEvent | undefined): void {
    this.#lastOutputAt = this.#settings.clock.now();
    if (this.#state === 'opening') this.#open();
    if (event?.type === 'user-transcript') this.#lastTurnAt = this.#lastOutputAt;
    if (event?.type === 'completion-end' && this.#state === 'closing') this.#state = 'confirmed';
    if (event) this.#hooks.onEvent(event, this);
  }

  /** The only writer to the request. It must never throw: the AWS SDK would swallow the error and hang. */
  async *#body(): AsyncGenerator<{ chunk: { bytes: Uint8Array } }> {
    const { clock } = this.#settings;
    while (this.#state !== 'ended') {
      const json = this.#queue.shift() ?? this.#nextAudio();
      if (json) {
        this.#writingSince = clock.now();
        yield { chunk: { bytes: eventBytes(json) } };
        this.#wrote();
      } else if (this.#state !== 'opening' && this.#state !== 'open' && !this.#usesWebSocket) {
        return;
      } else {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
      }
    }
  }

  #wrote(): void {
    const wasBlocked = this.#isBlocked();
    this.#writingSince = undefined;
    if (!wasBlocked) return;
    this.#responsiveSince = this.#settings.clock.now();
    this.#hooks.onUnblocked();
  }

  #isBlocked(): boolean {
    return this.#writingSince !== undefined && this.#settings.clock.now() - this.#writingSince >= BLOCKED_MS;
  }

  /** In a browser the AWS SDK closes its socket as soon as the input ends, before the last events are in. */
  get #usesWebSocket(): boolean {
    return this.#client.client.config.runtime === 'browser';
  }

  #nextAudio(): string | undefined {
    const frame = this.#state === 'open' ? this.#audio?.buffer.read() : undefined;
    return frame && this.#input.audio(frame);
  }

  #open(): void {
    this.#cancelTimer();
    this.#startAudio();
    this.#state = 'open';
    this.#opened.resolve();
  }

  #startAudio(): void {
    if (!this.#audioStarted) this.#send(this.#input.audioStart(OPENING_SILENCE_MS));
    this.#audioStarted = true;
  }

  /** Nothing may follow the closing events. The conversation sends such input again on its next stream. */
  #send(events: string[]): void {
    if (this.#state !== 'opening' && this.#state !== 'open') return;
    this.#queue.push(...events);
    this.#wake?.();
  }
}
