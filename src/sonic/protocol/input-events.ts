import { pcmToBytes } from '../../audio/index.js';
import { randomId, splitUtf8, toBase64, type Message } from '../../core/index.js';
import { forcedChoice, type Tool } from '../../tools/index.js';
import type { AgentConfig, Settings } from '../config.js';
import type { PromptKind } from '../conversation/prompts.js';

/** Everything that a stream is told before its audio. */
export interface StreamSetup {
  config: AgentConfig;
  tools: readonly Tool[];
  history: readonly Message[];
}

export const MAX_TEXT_BYTES = 50_000;
/** Older documentation allows a history event only 1 KB. */
const MAX_HISTORY_PART_BYTES = 1000;

const PLAIN_TEXT = { mediaType: 'text/plain' };

function audioFormat(sampleRateHertz: number): object {
  const pcm = { mediaType: 'audio/lpcm', sampleRateHertz, sampleSizeBits: 16, channelCount: 1 };
  return { ...pcm, encoding: 'base64', audioType: 'SPEECH' };
}

/** Writes the events of one stream as JSON. A block comes whole, since audio inside it would end the stream. */
export class InputEvents {
  readonly #settings: Settings;
  readonly #promptName = randomId();
  readonly #audioName = randomId();
  readonly #audioPrefix = this.#event('audioInput', { contentName: this.#audioName, content: '' }).slice(
    0,
    -4,
  );

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  opening({ config, tools, history }: StreamSetup): string[] {
    const { inference, turnSensitivity, outputSampleRate } = this.#settings;
    const sessionStart = {
      inferenceConfiguration: inference,
      turnDetectionConfiguration: turnSensitivity && { endpointingSensitivity: turnSensitivity },
    };
    const toolChoice = forcedChoice(config.toolChoice, tools);
    const specs = tools.map(({ modelName, description, inputSchema }) => ({
      toolSpec: { name: modelName, description, inputSchema: { json: JSON.stringify(inputSchema) } },
    }));
    return [
      JSON.stringify({ event: { sessionStart } }),
      this.#event('promptStart', {
        textOutputConfiguration: PLAIN_TEXT,
        audioOutputConfiguration: { ...audioFormat(outputSampleRate), voiceId: config.voice },
        ...(specs.length > 0 && {
          toolUseOutputConfiguration: { mediaType: 'application/json' },
          toolConfiguration: { tools: specs, toolChoice },
        }),
      }),
      ...this.#text('SYSTEM', false, splitUtf8(config.system, MAX_TEXT_BYTES)),
      ...history.flatMap(({ role, text }) =>
        this.#text(role.toUpperCase(), false, splitUtf8(text, MAX_HISTORY_PART_BYTES)),
      ),
    ];
  }

  /** Opens the audio block with some silence: an empty block can neither be closed nor carry a typed turn. */
  audioStart(silenceMs: number): string[] {
    const rate = this.#settings.inputSampleRate;
    const block = { contentName: this.#audioName, type: 'AUDIO', interactive: true, role: 'USER' };
    return [
      this.#event('contentStart', { ...block, audioInputConfiguration: audioFormat(rate) }),
      this.audio(new Int16Array((rate * silenceMs) / 1000)),
    ];
  }

  audio(samples: Int16Array): string {
    return `${this.#audioPrefix}${toBase64(pcmToBytes(samples))}"}}}`;
  }

  /** `kind` marks a turn of the session's own in the block's name, which the client is free to pick. */
  typed(text: string, kind?: PromptKind): string[] {
    return this.#text('USER', true, splitUtf8(text, MAX_TEXT_BYTES), kind);
  }

  toolResult(toolUseId: string, json: string): string[] {
    const toolResultInputConfiguration = { toolUseId, type: 'TEXT', textInputConfiguration: PLAIN_TEXT };
    const start = { type: 'TOOL', interactive: false, role: 'TOOL', toolResultInputConfiguration };
    return this.#block(start, 'toolResult', [json]);
  }

  closing(): string[] {
    return [
      this.#event('contentEnd', { contentName: this.#audioName }),
      this.#event('promptEnd', {}),
      JSON.stringify({ event: { sessionEnd: {} } }),
    ];
  }

  #text(role: string, interactive: boolean, parts: string[], kind?: PromptKind): string[] {
    return this.#block(
      { type: 'TEXT', interactive, role, textInputConfiguration: PLAIN_TEXT },
      'textInput',
      parts,
      kind,
    );
  }

  #block(start: object, name: string, parts: string[], kind?: PromptKind): string[] {
    const contentName = kind ? `${kind}-${randomId()}` : randomId();
    return [
      this.#event('contentStart', { contentName, ...start }),
      ...parts.map((content) => this.#event(name, { contentName, content })),
      this.#event('contentEnd', { contentName }),
    ];
  }

  #event(name: string, body: object): string {
    return JSON.stringify({ event: { [name]: { promptName: this.#promptName, ...body } } });
  }
}
