import { randomUUID } from 'node:crypto';
import {
  BedrockRuntimeClient,
  InvokeModelWithBidirectionalStreamCommand,
} from '@aws-sdk/client-bedrock-runtime';
import type { AudioChunk } from 'sonic-hand';
import { OUTPUT_RATE, type Call } from './workload.js';

type Input = { chunk: { bytes: Uint8Array } };

const TEXT = { mediaType: 'text/plain' };
const PCM = { mediaType: 'audio/lpcm', sampleSizeBits: 16, channelCount: 1, encoding: 'base64' };
const decoder = new TextDecoder();

let client: BedrockRuntimeClient | undefined;

const event = (body: object): Input => ({ chunk: { bytes: Buffer.from(JSON.stringify({ event: body })) } });

async function* input(microphone: AsyncIterable<AudioChunk>): AsyncGenerator<Input> {
  const promptName = randomUUID();
  const system = { promptName, contentName: randomUUID() };
  const audio = { promptName, contentName: randomUUID() };
  const format = (sampleRateHertz: number): object => ({ ...PCM, audioType: 'SPEECH', sampleRateHertz });
  const audioOutputConfiguration = { ...format(OUTPUT_RATE), voiceId: 'tiffany' };
  const systemBlock = { type: 'TEXT', role: 'SYSTEM', interactive: false, textInputConfiguration: TEXT };
  const audioBlock = { type: 'AUDIO', role: 'USER', interactive: true };

  yield event({ sessionStart: { inferenceConfiguration: { maxTokens: 1024, topP: 0.9, temperature: 0.7 } } });
  yield event({ promptStart: { promptName, textOutputConfiguration: TEXT, audioOutputConfiguration } });
  yield event({ contentStart: { ...system, ...systemBlock } });
  yield event({ textInput: { ...system, content: 'Be brief.' } });
  yield event({ contentEnd: system });
  yield event({ contentStart: { ...audio, ...audioBlock, audioInputConfiguration: format(16_000) } });
  for await (const { samples } of microphone) {
    const content = Buffer.from(samples.buffer, samples.byteOffset, samples.byteLength).toString('base64');
    yield event({ audioInput: { promptName, contentName: audio.contentName, content } });
  }
}

/** The least that holds a call with the AWS SDK: one shared client, no queue, no pacing and no history. */
export const call: Call = async (aws, microphone, play) => {
  client ??= new BedrockRuntimeClient(aws);
  const request = { modelId: 'amazon.nova-2-sonic-v1:0', body: input(microphone) };
  const { body = [] } = await client.send(new InvokeModelWithBidirectionalStreamCommand(request));
  for await (const { chunk } of body) {
    const output = JSON.parse(decoder.decode(chunk?.bytes)) as {
      event: { audioOutput?: { content: string } };
    };
    if (!output.event.audioOutput) continue;
    const pcm = Buffer.from(output.event.audioOutput.content, 'base64');
    play(new Int16Array(pcm.buffer, pcm.byteOffset, pcm.length / 2));
  }
  throw new Error('A stream was lost.');
};
