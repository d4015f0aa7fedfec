import {
  BedrockRuntimeClient,
  InvokeModelWithBidirectionalStreamCommand,
} from '@aws-sdk/client-bedrock-runtime';
import { EventEmitter, once } from 'node:events';
import { BedrockEmulator, fakeSpeech, type BedrockEmulatorOptions } from 'sonic-hand/emulators';
import { onTestFinished } from 'vitest';
import { Channel } from '../../../src/core/index.js';

export async function start(options?: BedrockEmulatorOptions) {
  const bedrock = await BedrockEmulator.start(options);
  onTestFinished(() => bedrock.close());
  return bedrock;
}

const promptName = 'p';
const plain = { mediaType: 'text/plain' };
const lpcm = {
  mediaType: 'audio/lpcm',
  sampleSizeBits: 16,
  channelCount: 1,
  audioType: 'SPEECH',
  encoding: 'base64',
};
let blocks = 0;

export const sessionStart = { sessionStart: { inferenceConfiguration: {} } };
export const promptStart = (more = {}, audio = {}) => ({
  promptStart: {
    promptName,
    textOutputConfiguration: plain,
    audioOutputConfiguration: { ...lpcm, sampleRateHertz: 24000, voiceId: 'tiffany', ...audio },
    ...more,
  },
});
export const end = (contentName: string) => ({ contentEnd: { promptName, contentName } });
function block(start: object, name: string, content: string): [object, object, object] {
  const contentName = `c${blocks++}`;
  return [
    { contentStart: { promptName, contentName, ...start } },
    { [name]: { promptName, contentName, content } },
    end(contentName),
  ];
}
export const text = (role: string, content: string, interactive = false) =>
  block({ type: 'TEXT', role, interactive, textInputConfiguration: plain }, 'textInput', content);
export const typed = (content: string) => text('USER', content, true);
export function result(toolUseId: string, content: string) {
  const toolResultInputConfiguration = { toolUseId, type: 'TEXT', textInputConfiguration: plain };
  const start = { type: 'TOOL', role: 'TOOL', interactive: false, toolResultInputConfiguration };
  return block(start, 'toolResult', content);
}
export const audioStart = (sampleRateHertz = 16000, more = {}) => ({
  contentStart: {
    ...{ promptName, contentName: 'mic', type: 'AUDIO', role: 'USER', interactive: true },
    audioInputConfiguration: { ...lpcm, sampleRateHertz },
    ...more,
  },
});
export const base64Audio = (content: string) => ({ audioInput: { promptName, contentName: 'mic', content } });
export const audio = (samples: Int16Array) =>
  base64Audio(Buffer.from(samples.buffer, samples.byteOffset, samples.byteLength).toString('base64'));
export const silence = (ms: number) => audio(new Int16Array(ms * 16));
export const speech = (ms = 300) => audio(fakeSpeech(ms).samples);
export const utterance = () => [speech(), silence(600)];
export const tools = (json: unknown, toolChoice?: object) => ({
  toolConfiguration: {
    tools: [{ toolSpec: { name: 'send_text', description: 'Sends', inputSchema: { json } } }],
    toolChoice,
  },
});
export const setup = (more = {}) => [sessionStart, promptStart(more), text('SYSTEM', 'Be brief.')].flat();
export const open = (more = {}) => [...setup(more), audioStart(), silence(100)];
export const promptEnd = { promptEnd: { promptName } };
export const sessionEnd = { sessionEnd: {} };

/** One call through the bare AWS SDK. */
export function call(bedrock: BedrockEmulator, opening: object[] = open(), config: any = {}) {
  const { modelId = 'amazon.nova-2-sonic-v1:0', ...options } = config;
  const logger = { debug() {}, info() {}, warn() {}, error() {} };
  const client = new BedrockRuntimeClient({ ...bedrock.clientOptions, logger, ...options });
  const body = new Channel<{ chunk: { bytes: Uint8Array } }>({ name: 'input', limit: Infinity });
  const abort = new AbortController();
  const changes = new EventEmitter();
  const events: any[] = [];
  let over = false;

  const send = (...items: (object | object[])[]) => {
    for (const event of items.flat()) body.push({ chunk: { bytes: Buffer.from(JSON.stringify({ event })) } });
  };
  async function read() {
    const command = new InvokeModelWithBidirectionalStreamCommand({ modelId, body });
    const response = await client.send(command, { abortSignal: abort.signal });
    for await (const { chunk } of response.body!) {
      const [name, fields] = Object.entries<any>(JSON.parse(Buffer.from(chunk!.bytes!).toString()).event)[0]!;
      events.push({ name, ...fields });
      changes.emit('change');
    }
  }
  send(opening);
  /** The error that ended the call, if one did. */
  const done: Promise<any> = read()
    .catch((error) => error)
    .finally(() => ((over = true), changes.emit('change')));
  onTestFinished(() => abort.abort());

  /** The events in short, without usage and audio chunks. */
  const outline = () =>
    events.flatMap((event, at) => {
      if (event.name === 'toolUse') return `tool ${event.toolName} ${event.content}`;
      if (event.name === 'textOutput') {
        const stage = JSON.parse(events[at - 1].additionalModelFields).generationStage;
        return `${event.role} ${stage} ${events[at + 1]?.stopReason}: ${event.content}`;
      }
      if (event.name === 'contentEnd' && event.type === 'AUDIO') return `audio ${event.stopReason}`;
      return /^(user|completion)/.test(event.name) ? event.name : [];
    });
  const named = (name: string) => events.filter((event) => event.name === name);
  async function until(condition: () => unknown) {
    while (!condition()) {
      if (over) throw (await done) ?? new Error('The call ended first.');
      await once(changes, 'change');
    }
  }
  return {
    ...{ send, events, done, outline, named, until },
    sees: (line: string) => until(() => outline().some((each) => each.includes(line))),
    hangUp: () => abort.abort(),
    endInput: () => body.end(),
    close() {
      send(end('mic'), promptEnd, sessionEnd);
      body.end();
      return done;
    },
  };
}
