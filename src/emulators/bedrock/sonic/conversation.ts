import { Resampler, toInt16 } from '../../../audio/index.js';
import type { Listener, Recognizer } from '../../../speech/index.js';
import { Backlog } from './backlog.js';
import { EnergyDetector } from './energy.js';
import type { BedrockLimits } from './limits.js';
import { Model, type ModelSettings, type ModelStream } from './model.js';
import type { Output } from './output.js';
import type { Input } from './prompt.js';

export interface ConversationSettings extends ModelSettings {
  limits: BedrockLimits;
  manual: boolean | 'silent';
  recognizer: Recognizer | undefined;
  pauseMs: number | undefined;
}

export interface ConversationHooks {
  hold: (held: boolean) => void;
  onSpeech: () => void;
  onComplete: () => void;
  onError: (error: unknown) => void;
}

const RECOGNIZER_RATE = 16_000;
/** The service counts about this many at opening, even with no audio. */
const OPENING_SPEECH_TOKENS = 157;
/** In wall time, since that is what recognition takes. */
const HEARTBEAT_MS = 200;

/** Listens to a stream's checked input and passes it to the model, in order. */
export class Conversation {
  readonly #stream: ModelStream;
  readonly #output: Output;
  readonly #settings: ConversationSettings;
  readonly #hooks: ConversationHooks;
  readonly #model: Model;
  readonly #backlog: Backlog;
  /** Typed turns that wait for the first audio. */
  readonly #early: Extract<Input, { type: 'typed' }>[] = [];
  #audioMs = 0;
  #detector: EnergyDetector | undefined;
  #ear: { resampler: Resampler; listener: Listener; heartbeat: NodeJS.Timeout } | undefined;

  constructor(stream: ModelStream, output: Output, settings: ConversationSettings, hooks: ConversationHooks) {
    this.#stream = stream;
    this.#output = output;
    this.#settings = settings;
    this.#hooks = hooks;
    this.#backlog = new Backlog(hooks.hold, hooks.onError);
    this.#model = new Model(stream, output, settings, {
      enqueue: (job) => this.#backlog.add(job),
      onError: hooks.onError,
    });
  }

  take(input: Input): void {
    const { manual } = this.#settings;
    if (input.type === 'audio') this.#hear(input.samples);
    if (input.type === 'system' && manual !== 'silent') this.#backlog.add(() => this.#open());
    // The filter follows the opening usage event, which on Bedrock does not prove that the prompt was accepted.
    if ('text' in input) this.#backlog.add(() => this.#model.filter(input.text), 0);
    if (manual === 'silent') return;
    if (input.type === 'session-end') this.#close();
    if (manual) return;
    if (input.type === 'tool-result') this.#backlog.add(() => this.#model.takeResult(input.id, input.result));
    if (input.type === 'typed') this.#early.push(input);
    if (this.#early.length > 0 && this.#audioMs >= this.#settings.limits.audioBeforeTextMs) {
      for (const { text, contentName } of this.#early.splice(0)) {
        this.#backlog.add(() => this.#model.read(text, contentName));
      }
    }
  }

  stop(): void {
    this.#backlog.clear();
    this.#model.stop();
    clearInterval(this.#ear?.heartbeat);
    this.#ear?.listener.close();
  }

  async #open(): Promise<void> {
    await this.#model.pause('openingMs');
    this.#output.countText('input', this.#stream.system);
    this.#output.count('input', 'speechTokens', OPENING_SPEECH_TOKENS);
    this.#output.usage();
  }

  #close(): void {
    this.#model.hurry();
    this.#backlog.add(() => {
      this.#model.finish();
      this.#output.usage();
      this.#output.send('completionEnd', { stopReason: 'END_TURN' });
      this.#hooks.onComplete();
    });
  }

  #hear(samples: Int16Array): void {
    const { manual, recognizer } = this.#settings;
    const { inputSampleRate, history } = this.#stream;
    if (!this.#detector) for (const { text } of history) this.#output.countText('input', text);
    this.#detector ??= new EnergyDetector(inputSampleRate);
    const durationMs = (1000 * samples.length) / inputSampleRate;
    this.#audioMs += durationMs;

    const changes = this.#detector.push(samples);
    if (changes.length > 0 || this.#detector.speaking) this.#hooks.onSpeech();
    if (manual) return;
    if (recognizer) this.#backlog.add(() => this.#recognize(recognizer, samples), durationMs);
    else for (const heard of changes) this.#backlog.add(() => this.#model.hear(heard));
  }

  async #recognize(recognizer: Recognizer, samples: Int16Array): Promise<void> {
    this.#ear ??= {
      resampler: new Resampler(this.#stream.inputSampleRate, RECOGNIZER_RATE),
      listener: recognizer.listen(this.#settings.pauseMs),
      // Tells a client that waits for quiet that its audio is still being worked on.
      heartbeat: setInterval(() => {
        if (this.#backlog.wasBehind() || this.#model.thinking) this.#output.usage();
      }, HEARTBEAT_MS),
    };
    const { resampler, listener } = this.#ear;
    for (const heard of await listener.push(toInt16(resampler.push(samples)))) {
      this.#hooks.onSpeech();
      await this.#model.hear(heard);
    }
  }
}
