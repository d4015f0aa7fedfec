import { checkRange, sleep, type Clock } from '../../../core/index.js';
import type { BedrockFault } from '../faults.js';
import type { Heard } from './energy.js';
import { injectedByName } from './injected.js';
import type { Output } from './output.js';
import type { BedrockMessage, BedrockSetup } from './received.js';
import type { Claim, OnToolCall, Script, ScriptReply, ScriptTurn } from './script.js';
import { Speech } from './speech.js';
import { Thinking } from './thinking.js';
import type { Timing } from './timing.js';
import type { BedrockVoice } from './voice.js';

export interface ModelSettings {
  clock: Clock;
  timing: Timing;
  script: Script;
  msPerCharacter: number;
  /** Without one, the model speaks in a tone. */
  voice: BedrockVoice | undefined;
  onToolCall: OnToolCall;
  /** Whether the content filter refuses a text. */
  isFiltered(text: string): boolean;
}

/** For work that ends after the call that began it. */
export interface ModelHooks {
  /** Runs a job in order with the stream's input. */
  enqueue(job: () => Promise<void>): void;
  onError(error: unknown): void;
}

/** The stream that a model talks on. */
export interface ModelStream extends BedrockSetup {
  index: number;
  fail(fault: BedrockFault): void;
}

/** Tool calls made together, and the reply that waits for their results. */
interface Round {
  reply: ScriptReply;
  results: Map<string, Record<string, unknown> | undefined>;
}

/** The model's side of one stream: it takes turns, calls tools and speaks. Await each call before the next. */
export class Model {
  readonly #stream: ModelStream;
  readonly #output: Output;
  readonly #settings: ModelSettings;
  readonly #hooks: ModelHooks;
  readonly #thinking: Thinking;
  readonly #leaving = new AbortController();
  readonly #said: BedrockMessage[] = [];
  readonly #rounds = new Map<string, Round>();
  /** Rounds that have all their results, and wait for a pending function of the script. */
  readonly #finished: { reply: ScriptReply; results: Record<string, unknown>[] }[] = [];
  readonly #unanswered = new Set<Claim>();
  readonly #toSay: { text: string; durationMs: number; claim: Claim | undefined }[] = [];
  #speech: Speech | undefined;
  /** The steps of a reply with no audio yet. A client sends their turns again if the stream ends now. */
  #speaking: (Claim | undefined)[] = [];
  /** The offset at which the user began the utterance that is under way. */
  #userSince: number | undefined;
  #stopped = false;

  constructor(stream: ModelStream, output: Output, settings: ModelSettings, hooks: ModelHooks) {
    this.#stream = stream;
    this.#output = output;
    this.#settings = settings;
    this.#hooks = hooks;
    this.#thinking = new Thinking((job) => hooks.enqueue(() => job().then(() => this.#goOn())));
  }

  /** Whether a function of the script is pending. */
  get thinking(): boolean {
    return this.#thinking.busy;
  }

  async hear(heard: Heard): Promise<void> {
    const inputAudioOffsetMs = Math.round(heard.offsetMs);
    if (heard.type === 'start') {
      this.#userSince = inputAudioOffsetMs;
      this.#output.send('userSpeechStart', { inputAudioOffsetMs });
      this.#output.startCompletion();
      this.#thinking.interrupt();
      return this.#cutSpeech(true);
    }
    const speechMs = inputAudioOffsetMs - (this.#userSince ?? inputAudioOffsetMs);
    const inputAudioDetectionOffsetMs = Math.round(heard.detectedMs);
    this.#output.send('userSpeechEnd', { inputAudioDetectionOffsetMs, inputAudioOffsetMs });
    this.#output.countSpeech('input', speechMs);
    // A recogniser that found no words heard a noise, which is not a turn.
    if (heard.text !== '') await this.#takeTurn({ text: heard.text ?? '', typed: false, speechMs });
    else if (!this.#stopped) await this.#thinking.retry();
    this.#userSince = undefined;
    await this.#goOn();
  }

  async read(text: string, contentName: string): Promise<void> {
    this.#cutSpeech(true);
    this.#output.countText('input', text);
    const injected = injectedByName(contentName, text, this.#history);
    await this.#takeTurn({ text, typed: true, speechMs: 0, ...(injected && { injected }) });
    await this.#goOn();
  }

  async takeResult(id: string, result: Record<string, unknown>): Promise<void> {
    this.#output.countText('input', JSON.stringify(result));
    this.#output.usage();
    const round = this.#rounds.get(id);
    if (!round) return;
    this.#rounds.delete(id);
    const results = [...round.results.set(id, result).values()];
    if (results.every((each) => each !== undefined)) this.#finished.push({ reply: round.reply, results });
    await this.#goOn();
  }

  /** Ends the stream if the content filter refuses the text. */
  filter(text: string): void {
    if (!this.#settings.isFiltered(text)) return;
    this.#settings.script.recovery.expectNoRetry();
    this.#stream.fail('content-filter');
  }

  /** Waits as the timing says. Resolves with false if the stream is over, or began to close meanwhile. */
  async pause(delay: 'openingMs' | 'thinkMs'): Promise<boolean> {
    const { clock, timing } = this.#settings;
    if (timing[delay] === 0) return !this.#stopped;
    await sleep(clock, timing[delay], this.#leaving.signal).catch(() => {});
    return !this.#leaving.signal.aborted;
  }

  /** The client is closing, so the model gives up any turn that it would have to think about. */
  hurry(): void {
    this.#leaving.abort();
  }

  finish(): void {
    this.#thinking.abort();
    this.#cutSpeech(false);
  }

  stop(): void {
    this.#stopped = true;
    this.hurry();
    this.#thinking.abort();
    this.#speech?.stop();
    for (const claim of this.#unanswered) claim.giveBack?.();
    this.#unanswered.clear();
  }

  get #history(): BedrockMessage[] {
    return [...this.#stream.history, ...this.#said];
  }

  /** Speaks what is ready. Tool results are no barge-in, so they are answered after the turn that came first. */
  async #goOn(): Promise<void> {
    this.#speakNext();
    while (!this.#thinking.busy) {
      const round = this.#finished.shift();
      if (!round || !(await this.pause('thinkMs'))) return;
      await this.#conclude(round.reply, round.results);
      this.#speakNext();
    }
  }

  async #takeTurn(input: Pick<ScriptTurn, 'text' | 'typed' | 'speechMs' | 'injected'>): Promise<void> {
    if (this.#stopped) return;
    const { system, tools, toolChoice, index: streamIndex } = this.#stream;
    const { text, typed } = input;
    const turn = { ...input, history: this.#history, system, tools, toolChoice, streamIndex };
    this.#thinking.abort();
    let transcribed = false;
    const transcribe = (user?: string | RegExp): void => {
      if (transcribed) return;
      transcribed = true;
      const words = typed ? text : text.toLowerCase() || (typeof user === 'string' ? user : '');
      this.#said.push({ role: 'user', text: words });
      if (!typed) this.#output.text(words, { role: 'USER' });
      this.#output.usage();
      if (!typed) this.filter(words);
    };
    await this.#thinking.run({
      ask: (signal) => this.#settings.script.claim({ ...turn, signal }),
      // Words that are known need not wait for the step, which may never come.
      onPending: () => (text ? transcribe() : undefined),
      use: async (claim) => {
        if (this.#stopped) return claim.giveBack?.();
        // The transcript comes first, so that a step whose speech the filter refuses is not given back.
        transcribe(claim.step.user);
        this.#unanswered.add(claim);
        if (await this.pause('thinkMs')) await this.#act(claim.step, claim);
      },
    });
  }

  async #act(reply: ScriptReply, claim?: Claim): Promise<void> {
    const { fail, tools = [] } = reply;
    if (!fail && tools.length === 0) return this.#conclude(reply, [], claim);
    this.#answered(claim);
    if (fail) return this.#stream.fail(fail);

    const round: Round = { reply, results: new Map() };
    for (const { name, input } of tools) {
      this.#settings.onToolCall(name, this.#stream.tools);
      const id = this.#output.tool(name, input);
      round.results.set(id, undefined);
      this.#rounds.set(id, round);
    }
    this.#output.usage();
  }

  async #conclude(reply: ScriptReply, results: Record<string, unknown>[], claim?: Claim): Promise<void> {
    const { assistant, audioMs } = reply;
    const use = (next: string | ScriptReply | undefined): Promise<void> => this.#follow(next, audioMs, claim);
    if (typeof assistant !== 'function') return use(assistant);
    await this.#thinking.run({
      ask: (signal) => assistant(results, { signal }),
      use,
      // A step whose call is aborted by the user has had its turn.
      onAbort: () => (this.#stopped ? undefined : this.#answered(claim)),
    });
  }

  async #follow(next: string | ScriptReply | undefined, audioMs?: number, claim?: Claim): Promise<void> {
    if (this.#stopped) return;
    if (!next) return this.#answered(claim);
    if (typeof next !== 'string') return this.#act(next, claim);
    const durationMs = checkRange(
      'audioMs',
      audioMs ?? next.length * this.#settings.msPerCharacter,
      1,
      480_000,
    );
    this.#toSay.push({ text: next, durationMs, claim });
  }

  #answered(claim: Claim | undefined): void {
    if (claim) this.#unanswered.delete(claim);
  }

  /** Replies wait while the assistant or the user is speaking, and are then given as one. */
  #speakNext(): void {
    if (this.#stopped || this.#speech || this.#userSince !== undefined) return;
    const replies = this.#toSay.splice(0);
    if (replies.length === 0) return;
    const text = replies.map((reply) => reply.text).join(' ');
    const durationMs = replies.reduce((total, reply) => total + reply.durationMs, 0);
    this.#settings.script.recovery.spoke({ text, durationMs });
    this.#speaking = replies.map(({ claim }) => claim);
    const onPlayed = (): void => {
      this.#speech = undefined;
      this.#said.push({ role: 'assistant', text });
      this.#speakNext();
    };
    const hooks = { onFirstAudio: () => this.#useSpokenSteps(), onPlayed };
    this.#speech = new Speech(this.#output, this.#settings, hooks);
    const { voice } = this.#settings;
    if (!voice) return this.#speech.playTone(text, durationMs);
    this.#speech
      .playVoice(text, voice, this.#stream.outputSampleRate)
      .catch((error) => this.#hooks.onError(error));
  }

  #useSpokenSteps(): void {
    for (const claim of this.#speaking.splice(0)) this.#answered(claim);
  }

  #cutSpeech(bargeIn: boolean): void {
    const text = this.#speech?.cut(bargeIn);
    this.#useSpokenSteps();
    this.#speech = undefined;
    if (text) this.#said.push({ role: 'assistant', text });
  }
}
