import { checkRange, deferred, messageOf } from '../../../core/index.js';
import { ServiceError, serviceError, timedOut, validation } from '../errors.js';
import { streamFault, type BedrockFault, type BrokenEnding } from '../faults.js';
import { Waiters } from '../waiters.js';
import { errorFrame, eventFrame, exceptionFrame, openEnvelope } from '../wire/envelope.js';
import { FrameReader, type Frame } from '../wire/frames.js';
import type { StreamTransport } from '../wire/transport.js';
import { SignatureChain, type Caller } from '../wire/signature.js';
import type { BedrockEnding, BedrockStream } from './bedrock-stream.js';
import { Conversation, type ConversationSettings } from './conversation.js';
import { Watchdog } from './limits.js';
import { Output, type BedrockStopReason, type BedrockTextOptions } from './output.js';
import { Prompt, type Input, type PromptRules } from './prompt.js';
import { Received } from './received.js';
import { checkShape } from './shapes.js';

export interface StreamSettings extends ConversationSettings, PromptRules {
  record: boolean;
}

export interface StreamRequest {
  index: number;
  model: string;
  caller: Caller;
  transport: StreamTransport;
  /** Strikes in place of the first response. */
  fault: BedrockFault | undefined;
  onEnd: () => void;
}

/** What a stream needs only while it serves. An ended stream lets go of it. */
interface Serving {
  frames: FrameReader;
  chain: SignatureChain;
  output: Output;
  prompt: Prompt;
  conversation: Conversation;
  watchdogs: Record<'lifetime' | 'credentials' | 'idle' | 'silence', Watchdog>;
}

/** Joins one call's transport to its checks, limits and conversation. */
export class SonicStream extends Received implements BedrockStream {
  readonly index: number;
  readonly model: string;
  readonly accessKeyId: string;
  ending: BedrockEnding | undefined;
  readonly #record: boolean;
  readonly #waiters = new Waiters();
  readonly #closed = deferred<BedrockEnding>();
  /** Dropped at the end, since the emulator keeps every stream and the transport holds a whole connection. */
  #request: StreamRequest | undefined;
  #serving: Serving | undefined;
  #stalled: BedrockEnding | undefined;
  #inputEnded = false;

  constructor(request: StreamRequest, settings: StreamSettings) {
    super();
    const { caller, transport } = request;
    this.index = request.index;
    this.model = request.model;
    this.accessKeyId = caller.credentials.accessKeyId;
    this.#request = request;
    this.#record = settings.record;
    const output = new Output(this, (frame) => this.#serving && transport.write(frame));
    this.#serving = {
      frames: new FrameReader(),
      chain: new SignatureChain(caller),
      output,
      prompt: new Prompt(this, settings, output.openCalls),
      watchdogs: this.#watch(settings, caller),
      conversation: new Conversation(this, output, settings, {
        hold: (held) => {
          transport.hold(held || this.stalled);
          // A client that is made to wait is not idle.
          this.#serving?.watchdogs.idle.suspend(held);
        },
        onSpeech: () => this.#serving?.watchdogs.silence.touch(),
        onComplete: () => this.#end({ reason: 'complete' }, 'end'),
        onError: (error) => this.#refuse(error),
      }),
    };
    transport.read(
      (bytes) => this.#read(bytes),
      (onlyInput) => {
        if (!(onlyInput && this.#inputEnded)) this.drop('disconnected');
      },
    );
  }

  get closed(): Promise<BedrockEnding> {
    return this.#closed.promise;
  }

  get stalled(): boolean {
    return this.#stalled !== undefined;
  }

  /** What a test sends to a stream that no longer serves goes nowhere. */
  get #output(): Output {
    return this.#serving?.output ?? new Output(this, () => {});
  }

  send(name: string, body?: Record<string, unknown>): void {
    this.#output.send(name, body);
  }

  sendText(text: string, options?: BedrockTextOptions): void {
    this.#output.text(text, options);
  }

  sendAudio(durationMs: number, stopReason: BedrockStopReason = 'END_TURN'): void {
    checkRange('durationMs', durationMs, 0, 480_000);
    const id = this.#output.startAudio();
    this.#output.audio(id, durationMs);
    this.#output.endAudio(id, stopReason);
  }

  sendToolUse(name: string, input?: unknown, id?: string): string {
    return this.#output.tool(name, input, id);
  }

  sendInterruption(): void {
    this.#output.marker();
  }

  fail(fault: BedrockFault): void {
    const how = streamFault(fault);
    if (how instanceof ServiceError) return this.#raise('injected', how);
    if (!this.#serving) return;
    const ending: BedrockEnding = { reason: 'injected', message: how };
    if (how !== 'stall' && how !== 'headers-only') return this.#end(ending, how);
    if (how === 'headers-only') this.#request?.transport.respond();
    this.#stalled = ending;
    this.#stopServing();
    this.#request?.transport.hold(true);
  }

  waitFor<T>(
    predicate: (stream: BedrockStream) => T | false | null | undefined,
    timeoutMs?: number,
  ): Promise<T> {
    return this.#waiters.until(`a condition on stream ${this.index}`, () => predicate(this), timeoutMs);
  }

  /** The connection is gone, or about to be. */
  drop(reason: 'disconnected' | 'shutdown'): void {
    this.#end(this.#stalled ?? { reason }, 'end');
  }

  #watch({ clock, limits }: StreamSettings, { credentials }: Caller): Serving['watchdogs'] {
    const watch = (limitMs: number, error: () => ServiceError): Watchdog =>
      new Watchdog(clock, limitMs, () => this.#raise('limit', error()));
    const validMs = (credentials.expiration?.getTime() ?? Infinity) - Date.now();
    return {
      lifetime: watch(limits.streamMs, () => serviceError('model-timeout')),
      // What the service does when credentials expire mid-stream is not known.
      credentials: watch(validMs, () => validation('The security token included in the request is expired')),
      idle: watch(limits.idleMs, () => timedOut(limits.idleMs)),
      silence: watch(limits.silenceMs, () => timedOut(limits.silenceMs)),
    };
  }

  #read(bytes: Buffer): void {
    try {
      for (const frame of this.#serving?.frames.read(bytes) ?? []) {
        if (!this.#serving) return;
        this.#accept(frame, this.#serving);
        this.#waiters.check();
      }
    } catch (error) {
      this.#refuse(error);
    }
  }

  #accept(frame: Frame, serving: Serving): void {
    serving.chain.verify(frame);
    if (frame.payload.length === 0) {
      this.#inputEnded = true;
      return serving.prompt.end();
    }
    const event = openEnvelope(frame.payload);
    if (this.#record) this.events.push(event);
    const input = serving.prompt.accept(checkShape(event));
    if (!input) return;
    this.#note(input, serving);
    serving.conversation.take(input);
  }

  #note(input: Input, { watchdogs }: Serving): void {
    switch (input.type) {
      case 'session-start':
        return this.#request?.fault ? this.fail(this.#request.fault) : this.#request?.transport.respond();
      case 'prompt-start':
        this.#output.promptName = input.promptName;
        return;
      case 'audio':
        this.sampleCount += input.samples.length;
        if (this.#record) this.chunks.push(input.samples);
        if (input.samples.length > 0) watchdogs.idle.touch();
        return;
      case 'typed':
        if (this.#record) this.typed.push(input.text);
        watchdogs.idle.touch();
        return watchdogs.silence.touch();
      case 'tool-result':
        if (this.#record) this.toolResults.push({ id: input.id, name: input.name, result: input.result });
    }
  }

  /** Anything but a `ServiceError` was thrown by the script, the recogniser or the voice. */
  #refuse(error: unknown): void {
    const own = `The Bedrock emulator could not answer: ${messageOf(error)}`;
    this.#raise(
      'refused',
      error instanceof ServiceError ? error : new ServiceError('ValidationException', own),
    );
  }

  #raise(reason: BedrockEnding['reason'], error: ServiceError): void {
    if (!this.#serving) return;
    this.#request?.transport.write(exceptionFrame(error));
    this.#end({ reason, message: error.explained }, 'end');
  }

  #end(ending: BedrockEnding, how: Exclude<BrokenEnding, 'stall' | 'headers-only'>): void {
    if (!this.#request) return;
    const { transport, onEnd } = this.#request;
    this.#request = undefined;
    this.ending = ending;
    this.#stopServing();
    if (how === 'half-frame' || how === 'bad-crc' || how === 'error-frame') {
      transport.write(brokenFrame(how));
      transport.end('end');
    } else transport.end(how);

    this.#waiters.end(`it has ended (${ending.message ?? ending.reason}).`);
    if (!this.#record) Object.assign(this, { system: '', history: [], tools: [] });
    this.#closed.resolve(ending);
    onEnd();
  }

  #stopServing(): void {
    const serving = this.#serving;
    this.#serving = undefined;
    serving?.conversation.stop();
    for (const watchdog of Object.values(serving?.watchdogs ?? {})) watchdog.stop();
  }
}

function brokenFrame(how: 'half-frame' | 'bad-crc' | 'error-frame'): Buffer {
  if (how === 'error-frame') return errorFrame('InternalFailure', 'The stream failed.');
  const frame = eventFrame('usageEvent', {});
  if (how === 'half-frame') return frame.subarray(0, frame.length >> 1);
  frame.writeInt32BE(~frame.readInt32BE(frame.length - 4), frame.length - 4);
  return frame;
}
