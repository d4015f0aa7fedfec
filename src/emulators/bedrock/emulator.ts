import {
  checkOptionNames,
  Broadcast,
  checkRange,
  deferred,
  SonicHandError,
  throwIfAborted,
  type AwsCredentials,
} from '../../core/index.js';
import { openRecognizer, openSynthesizer, type Synthesizer } from '../../speech/index.js';
import { converseOperations } from './converse/operations.js';
import { Steps } from './converse/script.js';
import { serviceError, type BedrockError, type ServiceError } from './errors.js';
import type { BedrockFault } from './faults.js';
import { Guardrails } from './guardrails.js';
import { jsonRoute, type BedrockCall, type Operation } from './json-calls.js';
import { knowledgeOperations } from './knowledge/operations.js';
import { memoryOperations } from './memory/operations.js';
import { streamSettings, type BedrockEmulatorOptions } from './options.js';
import { Plans } from './plans.js';
import type { BedrockStream } from './sonic/bedrock-stream.js';
import { describeStep, type ScriptStep } from './sonic/script.js';
import { SonicService } from './sonic/service.js';
import type { StreamSettings } from './sonic/stream.js';
import { RouteServer } from './wire/server.js';

/** What a Bedrock emulator reports. */
export type BedrockEmulatorEvent =
  | {
      /** A stream was accepted, or has ended. */
      type: 'stream-start' | 'stream-end';
      /** The stream. */
      stream: BedrockStream;
    }
  | {
      /** A request or an event broke a rule, or the script did not expect a turn. */
      type: 'refused';
      /** The error's text, and the emulator's explanation of it. */
      message: string;
    };

/** What an AWS client or a session needs to reach an emulator. */
export interface BedrockClientOptions {
  /** A region that has Nova Sonic. */
  region: string;
  /** Credentials that the emulator accepts. */
  credentials: AwsCredentials;
  /** The emulator's URL. */
  endpoint: string;
}

/** What `BedrockEmulator.verify` takes. */
export interface VerifyOptions {
  /** Also throws if a script called a tool that the client did not offer, as after a typo. Default: false. */
  strictTools?: boolean;
}

const DUMMY_CREDENTIALS = { accessKeyId: 'emulator', secretAccessKey: 'emulator' };
const MAX_KEPT = 1000;
/** Only TypeScript keeps a constructor private, and an emulator made with `new` would have no endpoint. */
const STARTING = Symbol();

/**
 * Amazon Bedrock on loopback: Nova Sonic, Converse, knowledge bases, embeddings and AgentCore Memory, over
 * their real signed protocols. It keeps the service's rules and errors, and replies from a script or a speech
 * recogniser.
 */
export class BedrockEmulator implements AsyncDisposable {
  readonly #settings: StreamSettings;
  readonly #converse: Steps;
  readonly #server: RouteServer;
  readonly #credentials: AwsCredentials[];
  readonly #sonic: SonicService;
  readonly #calls: BedrockCall[] = [];
  readonly #refusals: string[] = [];
  readonly #unofferedCalls = new Set<string>();
  readonly #plans = new Plans();
  readonly #events = new Broadcast<BedrockEmulatorEvent>({ name: 'events()', limit: MAX_KEPT });
  readonly #closed = deferred();
  #synthesizer: Synthesizer | undefined;
  #closing = false;
  #endpoint = '';

  private constructor(options: BedrockEmulatorOptions, key: symbol) {
    if (key !== STARTING) {
      throw new SonicHandError(
        'invalid_argument',
        'Start an emulator with await BedrockEmulator.start(options).',
      );
    }
    const onToolCall = this.#noteToolCall.bind(this);
    this.#settings = { ...streamSettings(options), recognizer: undefined, onToolCall };
    const { credentials = DUMMY_CREDENTIALS, splitBytes } = options;
    this.#credentials = [credentials].flat();
    if (typeof splitBytes === 'number') checkRange('splitBytes', splitBytes, 1, Infinity);
    const pieceBytes = typeof splitBytes === 'number' ? (): number => splitBytes : splitBytes;
    this.#sonic = new SonicService(this.#settings, {
      credentials: this.#credentials,
      plans: this.#plans,
      pieceBytes,
      onStart: (stream) => this.#events.push({ type: 'stream-start', stream }),
      onEnd: (stream) => {
        if (stream.ending?.reason === 'refused') this.#noteRefusal(stream.ending.message ?? '');
        this.#events.push({ type: 'stream-end', stream });
      },
    });
    this.#converse = new Steps(options.converse);
    const guardrails = new Guardrails(options.guardrails);
    const operations: Operation[] = [
      guardrails.operation,
      ...converseOperations(this.#converse, pieceBytes, onToolCall, guardrails),
      ...knowledgeOperations(options.knowledgeBases, this.#settings.clock),
      ...memoryOperations(options.memories, this.#settings.clock),
    ];
    const gate = { credentials: this.#credentials, admit: (call: BedrockCall) => this.#admit(call) };
    this.#server = new RouteServer(
      [...this.#sonic.routes, ...operations.map((operation) => jsonRoute(operation, gate))],
      (error) => this.#noteRefusal(error.explained),
      options.tls,
    );
  }

  /** Starts an emulator. With `listen` or `speak`, it first loads the speech engine. */
  static async start(options: BedrockEmulatorOptions = {}): Promise<BedrockEmulator> {
    if (Array.isArray(options))
      throw new SonicHandError(
        'invalid_argument',
        'The options must be an object, such as { script: [...] }.',
      );
    checkOptionNames(
      'BedrockEmulator.start',
      options,
      'script converse listen pauseMs speak manual contentFilter guardrails knowledgeBases memories timing msPerCharacter limits alternatingHistory record splitBytes port tls signal',
    );
    const emulator = new BedrockEmulator(options, STARTING);
    const { listen, speak, signal, port = 0 } = options;
    try {
      emulator.#endpoint = await emulator.#server.listen(checkRange('port', port, 0, 65_535));
      if (listen) {
        emulator.#settings.recognizer = await openRecognizer({ ...(listen !== true && listen), signal });
      }
      if (speak && typeof speak !== 'function') {
        const synthesizer = await openSynthesizer({ ...(speak !== true && speak), signal });
        emulator.#synthesizer = synthesizer;
        emulator.#settings.voice = (text) => synthesizer.speak(text);
      }
      throwIfAborted(signal);
      return emulator;
    } catch (error) {
      await emulator.close();
      throw error;
    }
  }

  /** Its URL, such as `http://127.0.0.1:41234`. */
  get endpoint(): string {
    return this.#endpoint;
  }

  /** Spread these into `NovaSonicSession.connect`, or pass them to an AWS client. */
  get clientOptions(): BedrockClientOptions {
    // A copy, since the AWS SDK writes to the object that it is given.
    const credentials = { ...(this.#credentials[0] ?? DUMMY_CREDENTIALS) };
    return { region: 'us-east-1', credentials, endpoint: this.#endpoint };
  }

  /** Every stream that was accepted, oldest first. */
  get streams(): readonly BedrockStream[] {
    return this.#sonic.streams;
  }

  /** The last 1,000 signed requests other than Nova Sonic streams, oldest first. */
  get calls(): readonly BedrockCall[] {
    return this.#calls;
  }

  /** How many TCP connections are open. The emulator leaves it to the client to close them. */
  get connections(): number {
    return this.#server.connections;
  }

  /** The steps of `script` and `converse` that have not been taken. */
  get unusedSteps(): ScriptStep[] {
    return [...this.#settings.script.unused, ...this.#converse.unused];
  }

  /** Why requests and events were refused (the first 1,000). Injected errors and limits are not among them. */
  get refusals(): readonly string[] {
    return this.#refusals;
  }

  /** Resolves once the emulator has closed. */
  get closed(): Promise<void> {
    return this.#closed.promise;
  }

  /** What happens from now on. The reader throws if it falls 1,000 events behind. */
  events(): AsyncIterableIterator<BedrockEmulatorEvent> {
    return this.#events.read();
  }

  /**
   * Resolves with `streams[index]` once it has its `promptStart`, so that it can be sent to, or has ended.
   * Rejects after `timeoutMs` of wall time (default 30,000).
   */
  stream(index = 0, timeoutMs?: number): Promise<BedrockStream> {
    return this.#sonic.ready(index, timeoutMs);
  }

  /** Accepts these credentials too from now on, as after a refresh. */
  addCredentials(credentials: AwsCredentials): void {
    this.#credentials.push(credentials);
  }

  /** Answers the next `count` requests (default 1) of any kind with an HTTP error. */
  refuseNext(error: BedrockError, count = 1): void {
    this.#plans.refuse(error, count);
  }

  /** Breaks the next `count` streams (default 1) at `sessionStart`, before any event is sent. */
  failNext(fault: BedrockFault, count = 1): void {
    this.#plans.fail(fault, count);
  }

  /** Throws if anything was refused, a step is unused or a stream is still open. Call it before `close()`. */
  verify(options: VerifyOptions = {}): void {
    checkOptionNames('BedrockEmulator.verify', options, 'strictTools');
    const { strictTools = false } = options;
    const problems = [
      ...(strictTools ? this.#unofferedCalls : []),
      ...this.#refusals.map((message) => `Refused: ${message}`),
      ...this.unusedSteps.map((step) => `The step for ${describeStep(step)} is unused.`),
      ...this.streams
        .filter(({ ending }) => !ending || ending.reason === 'shutdown')
        .map(({ index }) => `Stream ${index} was left open.`),
    ];
    if (problems.length > 0) throw new SonicHandError('rejected', problems.join(' '));
  }

  /** Drops every connection and stops listening. */
  close(): Promise<void> {
    if (this.#closing) return this.closed;
    this.#closing = true;
    this.#sonic.close();
    this.#events.end();
    Promise.all([this.#server.close(), this.#settings.recognizer?.close(), this.#synthesizer?.close()]).then(
      () => this.#closed.resolve(),
      this.#closed.reject,
    );
    return this.closed;
  }

  /** The same as `close()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #admit(call: BedrockCall): ServiceError | undefined {
    if (this.#settings.record && this.#calls.push(call) > MAX_KEPT) this.#calls.shift();
    const refusal = this.#plans.forCall();
    return refusal && serviceError(refusal);
  }

  #noteToolCall(name: string, offered: readonly { name: string }[]): void {
    const names = offered.map((tool) => tool.name);
    if (names.includes(name) || this.#unofferedCalls.size >= MAX_KEPT) return;
    const onOffer = names.join(', ') || 'none';
    this.#unofferedCalls.add(
      `The script called the tool "${name}", but the tools on offer were: ${onOffer}.`,
    );
  }

  #noteRefusal(message: string): void {
    if (this.#refusals.length < MAX_KEPT) this.#refusals.push(message);
    this.#events.push({ type: 'refused', message });
  }
}
