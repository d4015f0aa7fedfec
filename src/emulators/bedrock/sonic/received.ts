import type { BedrockWireEvent } from '../wire/envelope.js';

/** One message of a conversation, as the emulator knows it. */
export interface BedrockMessage {
  /** Who said it. */
  role: 'user' | 'assistant';
  /** What was said. */
  text: string;
}

/** A tool that the client offered. */
export interface BedrockTool {
  /** The name that the model sees. */
  name: string;
  /** The description that the model sees. */
  description: string;
  /** Its JSON Schema, parsed. */
  inputSchema: Record<string, unknown>;
}

/** A result that the client sent for a tool call. */
export interface BedrockToolResult {
  /** The call's `toolUseId`. */
  id: string;
  /** The tool that was called. */
  name: string;
  /** The result, parsed. */
  result: Record<string, unknown>;
}

/** What the client set a stream up with. */
export interface BedrockSetup {
  /** The system prompt. */
  system: string;
  /** The history that was sent before audio. */
  history: BedrockMessage[];
  /** The tools on offer. */
  tools: BedrockTool[];
  /** Whether the model must call a tool. */
  toolChoice:
    | 'auto'
    | 'any'
    | {
        /** The tool that must be called. */
        name: string;
      };
  /** The voice id. */
  voice: string;
  /** In hertz; 0 until the audio block opens. */
  inputSampleRate: number;
  /** In hertz; 0 until `promptStart`. */
  outputSampleRate: number;
}

/** What a stream received. With `record: false` the lists stay empty, and the setup goes when it ends. */
export interface BedrockReceived extends Readonly<BedrockSetup> {
  /** The typed turns. */
  readonly typed: readonly string[];
  /** The tool results, in order of arrival. */
  readonly toolResults: readonly BedrockToolResult[];
  /** Every input event, also one that was refused. */
  readonly events: readonly BedrockWireEvent[];
  /** All input samples, joined anew on each read. To wait for much audio, watch `sampleCount`. */
  readonly audio: Int16Array;
  /** How many input samples arrived. Counted with `record: false` too. */
  readonly sampleCount: number;
}

export class Received implements BedrockReceived {
  system = '';
  history: BedrockMessage[] = [];
  tools: BedrockTool[] = [];
  toolChoice: BedrockSetup['toolChoice'] = 'auto';
  voice = '';
  inputSampleRate = 0;
  outputSampleRate = 0;
  sampleCount = 0;
  readonly typed: string[] = [];
  readonly toolResults: BedrockToolResult[] = [];
  readonly events: BedrockWireEvent[] = [];
  protected readonly chunks: Int16Array[] = [];

  get audio(): Int16Array {
    const all = new Int16Array(this.chunks.reduce((sum, { length }) => sum + length, 0));
    let at = 0;
    for (const chunk of this.chunks) {
      all.set(chunk, at);
      at += chunk.length;
    }
    return all;
  }
}
