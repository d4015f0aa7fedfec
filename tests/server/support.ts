import { once } from 'node:events';
import { createServer } from 'node:http';
import type { BedrockEmulatorOptions } from 'sonic-hand/emulators';
import { ManualClock } from 'sonic-hand/emulators';
import { VoiceServer, type VoiceServerOptions } from 'sonic-hand/server';
import { onTestFinished } from 'vitest';
import { WebSocket, type ClientOptions } from 'ws';
import { emulator, record, until } from '../support/session.js';

/** A server on a manual clock. Unless the emulator gets a script, the test plays the model. */
export async function serve(options: VoiceServerOptions<any> = {}, emulated: BedrockEmulatorOptions = {}) {
  const clock = new ManualClock();
  const bedrock = await emulator({ clock, manual: !emulated.script, ...emulated });
  const { session } = options;
  const warnings: string[] = [];
  const server = await VoiceServer.start<any>({
    ...(options.server ? {} : { port: 0 }),
    clock,
    logger: { debug() {}, warn: (message) => warnings.push(message) },
    ...options,
    session: typeof session === 'function' ? session : { ...bedrock.clientOptions, ...session },
  });
  onTestFinished(() => clock.runUntil(server.close({ drainMs: 0 }), 100));
  const { items: events } = record(server.events());
  const ended = () => until(() => events.find((event) => event.type === 'call-end'));
  /** Moves the clock until the condition holds, and no further. */
  async function runUntil<T>(condition: () => T) {
    while (!condition()) await clock.advance(10);
    return condition() as NonNullable<T>;
  }
  return { clock, bedrock, server, events, warnings, ended, runUntil };
}

/** A user's HTTP server. */
export async function ownServer() {
  const http = createServer((_, response) => response.end('mine'));
  await once(http.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void http.close().closeAllConnections());
  return http;
}

/** A front end that knows only Strands' messages. */
export async function frontEnd(url: string, options?: ClientOptions) {
  const socket = new WebSocket(url, options);
  onTestFinished(() => socket.terminate());
  const messages: any[] = [];
  const sizes: number[] = [];
  socket.on('message', (data: Buffer) => {
    sizes.push(data.length);
    messages.push(JSON.parse(data.toString()));
  });
  const closed = new Promise<number>((resolve) => socket.on('close', resolve));
  await once(socket, 'open');
  const of = (type: string) => messages.filter((message) => message.type === type);
  const first = (type: string) => until(() => of(type)[0]);
  const send = (message: unknown) => socket.send(JSON.stringify(message));
  await until(() => messages[0]);
  return { socket, messages, sizes, closed, of, first, send };
}

export const audioInput = (samples: Int16Array) => ({
  type: 'bidi_audio_input',
  audio: Buffer.from(samples.buffer).toString('base64'),
  format: 'pcm',
  sample_rate: 16000,
  channels: 1,
});

export const heardMs = (messages: any[]) =>
  messages
    .filter(({ type }) => type === 'bidi_audio_stream')
    .reduce((total, { audio }) => total + Buffer.from(audio, 'base64').length / 48, 0);
