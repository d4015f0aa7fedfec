import type { AudioChunk } from '../audio/index.js';
import {
  Channel,
  deferred,
  messageOf,
  sleep,
  SonicHandError,
  withTimeout,
  type Clock,
} from '../core/index.js';
import { checkSentence } from '../iot/index.js';
import { ViewState, type StageEvent } from './view-state.js';
import { MAX_RECORDING_MINUTES, SAMPLE_RATE } from './protocol.js';
import type { AudioKind, PartName, StudioState } from './protocol.js';

const MAX_PENDING = 32;
/** Speech can outrun the hand without end. Pages list this many waiting sentences, and count the rest. */
const MAX_LISTED = 64;
/** With this many unsigned, the studio stops listening. A publisher follows no more than 4,096. */
const MAX_UNSIGNED = 4000;
const MODEL_TIMEOUT_MS = 15_000;
/** How much audio may wait for the model. A microphone's oldest is dropped. */
const BUFFER_SECONDS = { microphone: 10, recording: MAX_RECORDING_MINUTES * 60 };
/** A shorter frame counts as this long, since it takes about as much memory. */
const MIN_FRAME_SAMPLES = SAMPLE_RATE / 100;

/** What the studio needs of a pipeline. */
export interface StudioPipeline {
  sendText(text: string): Promise<void>;
  spell(text: string): Promise<void>;
  sendAudio(source: AsyncIterable<AudioChunk>, signal: AbortSignal): Promise<void>;
  sendLive(source: AsyncIterable<AudioChunk>, signal: AbortSignal): Promise<void>;
  stop(options: { clear: boolean }): Promise<void>;
}

export type StudioSetup = Pick<StudioState, 'parts' | 'handedness' | 'live' | 'remote'>;

/** The one pipeline that all tabs share: their input goes in, and one state comes out. */
export class StudioController {
  readonly #state: StudioState;
  readonly #view: ViewState;
  readonly #clock: Clock;
  readonly #onChange: () => void;
  readonly #texts: string[] = [];
  #pipeline: StudioPipeline | undefined;
  #audio: Channel<AudioChunk> | undefined;
  /** Cuts off the audio that has left that queue, which would otherwise reach the model after a stop. */
  #sendingAudio = new AbortController();
  #typing = false;
  /** The typed text that the model has, and has not passed on. */
  #withModel: string | undefined;
  #answered = deferred();
  /** From a stop until the next input. The news of a sentence that the stop has cleared may still come. */
  #stopped = false;
  /** A stop that may not have reached the hand, and that the next pipeline must send. */
  #stopOwed = false;

  constructor(setup: StudioSetup, clock: Clock, onChange: () => void) {
    const speech = { status: 'loading' } as const;
    this.#state = {
      ...structuredClone(setup),
      ready: false,
      speech,
      captions: [],
      sentences: [],
      pending: 0,
      timings: {},
    };
    this.#view = new ViewState(this.#state, clock);
    this.#clock = clock;
    this.#onChange = onChange;
  }

  get state(): StudioState {
    const typed = this.#texts.length + Number(this.#withModel !== undefined);
    let waiting = 0;
    const sentences = this.#state.sentences.filter(
      ({ status }) => status !== 'waiting' || ++waiting <= MAX_LISTED,
    );
    return { ...this.#state, sentences, pending: typed + this.#view.unsigned };
  }

  /** Takes a pipeline that has started. */
  attach(pipeline: StudioPipeline): void {
    this.#pipeline = pipeline;
    this.#update({ ready: true, warning: undefined });
    if (this.#stopOwed) this.#stopHand();
    void this.#type();
  }

  /** Lets go of a pipeline that has failed. Typed text waits for the next one. */
  detach(): void {
    this.#pipeline = undefined;
    this.#dropAudio();
    this.#stopOwed ||= this.#state.sentences.some(({ stopping }) => stopping);
    this.#view.abandon();
    this.#dropFromModel('failed');
    this.#update({ ready: false, speech: { status: 'loading' } });
  }

  setProblem(part: PartName, problem: string | undefined): void {
    if (this.#state.parts[part].problem === problem) return;
    this.#state.parts[part].problem = problem;
    this.#update(problem ? {} : { warning: undefined });
  }

  setSpeech(speech: StudioState['speech']): void {
    this.#update({ speech });
  }

  report(event: StageEvent): void {
    this.#view.apply(event);
    if (event.type === (this.#state.live ? 'caption' : 'sentence')) this.#endTurn();
    if (event.type === 'sentence' && this.#stopped) this.#view.noteStop();
    if (event.type === 'sentence' && this.#view.unsigned >= MAX_UNSIGNED) {
      this.#dropAudio();
      this.#warn(`${MAX_UNSIGNED} sentences are waiting, so listening has ended. Press Stop, or use --live.`);
    }
    this.#onChange();
  }

  sendText(text: string): void {
    this.#admit(text);
    this.#texts.push(text);
    this.#onChange();
    void this.#type();
  }

  /** Has the hand spell the text, with no model and no caption. */
  spell(text: string): void {
    if (!this.#pipeline) throw new SonicHandError('rejected', 'The hand is not connected yet.');
    this.#admit(text);
    this.#pipeline.spell(text).catch(this.#warn);
  }

  /** Gives the queue for one tab's audio. `onEnd` is called once that queue takes no more. */
  openAudio(kind: AudioKind, onEnd: () => void): Channel<AudioChunk> {
    const pipeline = this.#pipeline;
    if (!pipeline || this.#state.speech.status !== 'ready') {
      throw new SonicHandError('rejected', 'The studio cannot take speech yet. You can type meanwhile.');
    }
    if (this.#audio) {
      throw new SonicHandError(
        'rejected',
        `A ${this.#state.audio} is already being heard. Wait, or press Stop.`,
      );
    }
    const live = kind === 'microphone';
    const limit = BUFFER_SECONDS[kind] * SAMPLE_RATE;
    const sizeOf = ({ samples }: AudioChunk): number => Math.max(samples.length, MIN_FRAME_SAMPLES);
    const audio = new Channel({ name: `the ${kind}`, limit, sizeOf, dropOldest: live }, onEnd);
    this.#audio = audio;
    this.#stopped = false;
    this.#update({ audio: kind, warning: undefined });
    const { signal } = (this.#sendingAudio = new AbortController());
    const sending = live ? pipeline.sendLive(audio, signal) : pipeline.sendAudio(audio, signal);
    void sending
      .catch((error: unknown) => signal.aborted || this.#warn(error))
      .finally(() => {
        if (this.#audio === audio) this.#dropAudio();
      });
    return audio;
  }

  /** Stops the hand, and drops all that waits. */
  stop(): void {
    this.#stopped = true;
    this.#view.noteStop();
    this.#dropFromModel('stopped');
    for (const text of this.#texts.splice(0)) this.#view.addUnsent(text, 'stopped');
    this.#dropAudio();
    this.#stopHand();
  }

  #stopHand(): void {
    this.#stopOwed = !this.#pipeline;
    this.#pipeline?.stop({ clear: true }).catch((error: unknown) => {
      // The publisher sends a clear again once the broker is back, and the page already names that outage.
      if (error instanceof SonicHandError && error.retryable) return;
      this.#view.noteStop(false);
      this.#warn(error);
    });
  }

  #admit(text: string): void {
    checkSentence(text);
    if (this.state.pending >= MAX_PENDING) {
      throw new SonicHandError(
        'overflow',
        `${MAX_PENDING} sentences are waiting. Let the hand catch up, or press Stop.`,
      );
    }
    this.#stopped = false;
  }

  /** One text at a time, since a typed turn interrupts the model's answer to the one before. */
  async #type(): Promise<void> {
    if (this.#typing) return;
    this.#typing = true;
    while (this.#pipeline && this.#texts.length > 0) {
      // The relay hears of a clear a moment after the stop, and would drop a text that it already had.
      await sleep(this.#clock, 0);
      const text = this.#pipeline && this.#texts.shift();
      if (!text) continue;
      this.#answered = deferred();
      this.#withModel = text;
      this.#view.noteInput();
      const answer = Promise.all([this.#pipeline.sendText(text), this.#answered.promise]);
      const late = (): Error => new SonicHandError('timeout', 'The model passed no sentence on. Try again.');
      await withTimeout(answer, this.#clock, MODEL_TIMEOUT_MS, late).catch((error: unknown) => {
        this.#dropFromModel('failed');
        this.#warn(error);
      });
    }
    this.#typing = false;
    this.#onChange();
  }

  #endTurn(): void {
    this.#withModel = undefined;
    this.#answered.resolve();
  }

  #dropFromModel(status: 'stopped' | 'failed'): void {
    if (this.#withModel !== undefined) this.#view.addUnsent(this.#withModel, status);
    this.#endTurn();
  }

  #dropAudio(): void {
    this.#sendingAudio.abort();
    void this.#audio?.return();
    this.#audio = undefined;
    this.#update({ audio: undefined });
  }

  readonly #warn = (error: unknown): void => this.#update({ warning: messageOf(error) });

  #update(changes: Partial<StudioState>): void {
    Object.assign(this.#state, changes);
    this.#onChange();
  }
}
