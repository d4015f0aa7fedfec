import { isRecord, tryParseJson } from '../../../core/index.js';
import { invalidInput, serviceError, unparsable, validation } from '../errors.js';
import type { BedrockLimits } from './limits.js';
import type { BedrockSetup, BedrockToolResult } from './received.js';
import type { Content, ContentStart, InputEvent, PromptStart, TextRole } from './shapes.js';

/** What an input event amounts to, once it has passed the checks. */
export type Input =
  | { type: 'session-start' | 'session-end' }
  | { type: 'system' | 'history'; text: string }
  | { type: 'prompt-start'; promptName: string }
  | { type: 'audio'; samples: Int16Array }
  | { type: 'typed'; text: string; contentName: string }
  | ({ type: 'tool-result' } & BedrockToolResult);

export interface PromptRules {
  limits: BedrockLimits;
  alternatingHistory: boolean;
}

interface Block {
  start: ContentStart;
  role: TextRole | undefined;
  text: string;
  hasData: boolean;
}

const BLOCK_TYPE = { textInput: 'TEXT', audioInput: 'AUDIO', toolResult: 'TOOL' };
const HISTORY_FIRST = 'Chat history should be sent completely before streaming audio.';

/** Holds a stream's input to the order that the service demands, and fills in its setup. */
export class Prompt {
  readonly #setup: BedrockSetup;
  readonly #rules: PromptRules;
  readonly #openCalls: Map<string, string>;
  readonly #usedNames = new Set<string>();
  #phase: 'new' | 'session' | 'prompt' | 'prompt-ended' | 'ended' = 'new';
  #name = '';
  #audio: Block | undefined;
  /** The open TEXT or TOOL block. */
  #block: Block | undefined;
  #historyBytes = 0;
  #typedEarly = false;

  /** `openCalls` maps the id of each unanswered tool call to its tool. */
  constructor(setup: BedrockSetup, rules: PromptRules, openCalls: Map<string, string>) {
    this.#setup = setup;
    this.#rules = rules;
    this.#openCalls = openCalls;
  }

  accept(event: InputEvent): Input | undefined {
    const { name, body } = event;
    if (name === 'sessionStart' && this.#phase === 'new') {
      this.#phase = 'session';
      return { type: 'session-start' };
    }
    if (name === 'promptStart' && this.#phase === 'session') return this.#startPrompt(body);
    if (name === 'sessionEnd' && this.#phase !== 'new' && this.#phase !== 'ended') {
      this.#requirePromptEnded();
      this.#phase = 'ended';
      return { type: 'session-end' };
    }
    if (this.#phase !== 'prompt' || name === 'sessionStart' || name === 'promptStart') {
      throw invalidInput(
        `${name} is out of place: the order is sessionStart, promptStart, content, promptEnd, sessionEnd.`,
      );
    }
    if (body.promptName !== this.#name) throw invalidInput(`${name} names another prompt than promptStart.`);

    switch (name) {
      case 'contentStart':
        return void this.#startBlock(body);
      case 'textInput':
      case 'audioInput':
      case 'toolResult':
        return this.#fill(name, body);
      case 'contentEnd':
        return this.#endBlock(this.#open(body.contentName));
      default:
        return void this.#endPrompt();
    }
  }

  /** The client has said that no more events come. */
  end(): void {
    this.#requirePromptEnded();
    if (this.#phase !== 'ended') throw invalidInput('The input ended without sessionEnd.');
  }

  #requirePromptEnded(): void {
    if (this.#name === '') throw validation('No prompts were received in the sequence');
    if (this.#phase === 'prompt') throw validation(`The following prompts were not closed: [${this.#name}]`);
  }

  #startPrompt({ promptName, audioOutputConfiguration, toolConfiguration }: PromptStart): Input {
    const { tools = [], toolChoice = {} } = toolConfiguration ?? {};
    if (new Set(tools.map(({ toolSpec }) => toolSpec.name)).size < tools.length) {
      throw invalidInput('Two tools have the same name.');
    }
    this.#phase = 'prompt';
    this.#name = promptName;
    this.#setup.voice = audioOutputConfiguration.voiceId;
    this.#setup.outputSampleRate = audioOutputConfiguration.sampleRateHertz;
    this.#setup.toolChoice = toolChoice.tool ?? (toolChoice.any ? 'any' : 'auto');
    this.#setup.tools = tools.map(({ toolSpec }) => ({
      ...toolSpec,
      inputSchema: JSON.parse(toolSpec.inputSchema.json) as Record<string, unknown>,
    }));
    return { type: 'prompt-start', promptName };
  }

  #endPrompt(): void {
    if (this.#audio || this.#block) throw validation('All contents must be closed before ending prompt');
    if (!this.#setup.inputSampleRate) {
      throw validation(`Prompt [${this.#name}] must have at least one audio content`);
    }
    this.#phase = 'prompt-ended';
  }

  #startBlock(start: ContentStart): void {
    const first = this.#usedNames.size === 0;
    const isSystem = start.type === 'TEXT' && start.role === 'SYSTEM';
    if (first && !isSystem) throw invalidInput('The first block must be the SYSTEM prompt.');
    if (isSystem && !first) {
      throw validation('Duplicate SYSTEM content. SYSTEM content can only be provided once per prompt');
    }
    if (this.#usedNames.has(start.contentName)) throw invalidInput('Each block needs a fresh contentName.');
    this.#usedNames.add(start.contentName);

    const role = start.type === 'TEXT' ? start.role : undefined;
    const block = { start, role, text: '', hasData: false };
    if (start.type === 'AUDIO') {
      if (this.#setup.inputSampleRate) throw invalidInput('A stream has one audio block.');
      this.#setup.inputSampleRate = start.audioInputConfiguration.sampleRateHertz;
      this.#audio = block;
      return;
    }
    if (this.#block) throw invalidInput('A block started inside another TEXT or TOOL block.');
    if (role) this.#checkText(role, start.interactive);
    else if (start.type === 'TEXT' && start.interactive) throw invalidInput('A typed turn needs its role.');
    if (start.type === 'TOOL' && !this.#openCalls.has(start.toolResultInputConfiguration.toolUseId)) {
      throw invalidInput('The toolUseId is not that of an unanswered call on this stream.');
    }
    this.#block = block;
  }

  #checkText(role: TextRole, interactive: boolean): void {
    const { history, inputSampleRate } = this.#setup;
    if (role === 'USER' && interactive) {
      if (inputSampleRate && !this.#audio)
        throw invalidInput('A typed turn came after the audio block closed.');
      // A typed turn may come before the audio block, and is answered once audio flows.
      this.#typedEarly = !this.#audio;
      return;
    }
    // The documentation says that SYSTEM is not interactive, but AWS's own sample sends it so.
    if (role === 'SYSTEM') return;
    if (role === 'SYSTEM_SPEECH') {
      if (history.length > 0 || inputSampleRate)
        throw invalidInput('SYSTEM_SPEECH must come before history.');
      return;
    }
    if (interactive) throw invalidInput(`A ${role} block must not be interactive.`);
    if (inputSampleRate)
      throw validation(HISTORY_FIRST, 'A history block came after the audio block opened.');
    if (this.#typedEarly) throw invalidInput('History came after a typed turn. It must not be interactive.');
    if (role === 'ASSISTANT' && history.length === 0) {
      throw validation('First message in chat history should not be Assistant.');
    }
    if (this.#rules.alternatingHistory && history.at(-1)?.role === role.toLowerCase()) {
      throw invalidInput(`History must alternate, but has two ${role} messages in a row.`);
    }
  }

  #open(contentName: string): Block {
    if (this.#audio?.start.contentName === contentName) return this.#audio;
    if (this.#block?.start.contentName === contentName) return this.#block;
    throw validation(`No open content found for content name: ${contentName}`);
  }

  #fill(name: keyof typeof BLOCK_TYPE, { contentName, content, role }: Content): Input | undefined {
    const block = this.#open(contentName);
    if (block.start.type !== BLOCK_TYPE[name])
      throw invalidInput(`${name} came in a ${block.start.type} block.`);
    if (name === 'toolResult') {
      if (block.hasData) throw invalidInput('A TOOL block takes one toolResult.');
      if (!isRecord(tryParseJson(content))) {
        throw validation('Tool Response parsing error', 'A result must be a serialised JSON object.');
      }
    }
    if (name === 'textInput') this.#takeRole(block, role);
    // Strands sends an empty system prompt when it is given none.
    block.hasData ||= content !== '' || block.role === 'SYSTEM';

    if (name === 'audioInput') {
      if (this.#block?.start.type === 'TEXT')
        throw validation(HISTORY_FIRST, 'Audio came inside a TEXT block.');
      if (this.#block) throw invalidInput('Audio came inside a TOOL block.');
      return { type: 'audio', samples: decodeSamples(content) };
    }
    const { textInputBytes } = this.#rules.limits;
    if (name === 'textInput' && Buffer.byteLength(content) > textInputBytes) {
      throw invalidInput(`A textInput is longer than ${textInputBytes} bytes.`);
    }
    if (/\p{Surrogate}/u.test(content)) throw unparsable(`A ${name} holds half a character.`);
    block.text += content;
    return undefined;
  }

  #takeRole(block: Block, role: TextRole | undefined): void {
    if (block.role && role && role !== block.role) throw invalidInput('A textInput contradicts its role.');
    if (block.role) return;
    if (role !== 'USER' && role !== 'ASSISTANT') throw invalidInput('A history block needs its role.');
    this.#checkText(role, false);
    block.role = role;
  }

  #endBlock({ start, role, text, hasData }: Block): Input | undefined {
    if (!hasData)
      throw validation(`Cannot end content [${start.contentName}] as no content data was received`);
    if (start.type === 'AUDIO') return (this.#audio = undefined);
    this.#block = undefined;

    if (start.type === 'TOOL') {
      const id = start.toolResultInputConfiguration.toolUseId;
      const name = this.#openCalls.get(id) as string;
      this.#openCalls.delete(id);
      return { type: 'tool-result', id, name, result: JSON.parse(text) as Record<string, unknown> };
    }
    if (role === 'SYSTEM_SPEECH') return undefined;
    if (role === 'SYSTEM') {
      this.#setup.system = text;
      return { type: 'system', text };
    }
    if (start.interactive) return { type: 'typed', text, contentName: start.contentName };

    this.#historyBytes += Buffer.byteLength(text);
    if (this.#historyBytes > this.#rules.limits.historyBytes) throw serviceError('history-too-large');
    this.#setup.history.push({ role: role === 'USER' ? 'user' : 'assistant', text });
    return { type: 'history', text };
  }
}

function decodeSamples(base64: string): Int16Array {
  const samples = new Int16Array(Buffer.byteLength(base64, 'base64') >> 1);
  const bytes = Buffer.from(samples.buffer);
  bytes.write(base64, 'base64');
  // Node's decoder skips what it cannot read, so only the round trip shows that all was well.
  if (bytes.toString('base64') !== base64)
    throw invalidInput('Audio must be whole 16-bit samples in base64.');
  return samples;
}
