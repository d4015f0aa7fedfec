import { on, once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { AudioChunk, AwsOptions } from 'sonic-hand';
import { bytesToPcm, pcmToBytes } from 'sonic-hand/audio';
import { VoiceServer } from 'sonic-hand/server';
import { WebSocketServer, type WebSocket } from 'ws';
import { call } from '../calls/bare.js';
import { childInput } from '../support/child.js';
import { cpuMs } from '../support/figure.js';

const { bare, calls, aws } = childInput<{ bare: boolean; calls: number; aws: AwsOptions }>();

/** The baseline: the bare AWS SDK client behind `ws`, which passes audio on and does nothing else. */
async function startBare(): Promise<string> {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', (socket) => {
    const send = (message: object): void => socket.send(JSON.stringify(message));
    send({ type: 'bidi_connection_start', output_sample_rate: 24_000 });
    void call(structuredClone(aws), audioFrom(socket), (samples) =>
      send({ type: 'bidi_audio_stream', audio: Buffer.from(pcmToBytes(samples)).toString('base64') }),
    );
  });
  await once(server, 'listening');
  return `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function* audioFrom(socket: WebSocket): AsyncGenerator<AudioChunk> {
  for await (const [frame] of on(socket, 'message')) {
    const { audio } = JSON.parse(String(frame)) as { audio?: string };
    if (audio) yield { samples: bytesToPcm(Buffer.from(audio, 'base64')), sampleRate: 16_000 };
  }
}

async function startOurs(): Promise<string> {
  const session = { ...aws, system: 'Be brief.' };
  return (await VoiceServer.start({ port: 0, session, limits: { connections: calls } })).url;
}

// Tells this process's CPU time to whoever asks.
const meter = createServer((_, response) => response.end(String(cpuMs())));
await once(meter.listen(0, '127.0.0.1'), 'listening');
process.send?.({
  url: await (bare ? startBare() : startOurs()),
  meter: `http://127.0.0.1:${(meter.address() as AddressInfo).port}`,
});
