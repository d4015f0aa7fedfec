import type { Socket } from 'node:net';
import {
  BedrockRuntimeClient,
  InvokeModelWithBidirectionalStreamCommand,
} from '@aws-sdk/client-bedrock-runtime';
import mqtt, { type MqttClient } from 'mqtt';
import type { Servers } from './servers.js';

const TOPIC = 'bare/action';

async function connect(url: string): Promise<MqttClient> {
  const client = await mqtt.connectAsync(url, { reconnectPeriod: 0 });
  (client.stream as Socket).setNoDelay(true);
  return client;
}

async function* input(closed: Promise<void>): AsyncGenerator<{ chunk: { bytes: Uint8Array } }> {
  const sessionStart = { inferenceConfiguration: { maxTokens: 1024, topP: 0.9, temperature: 0.7 } };
  const text = { mediaType: 'text/plain' };
  const pcm = { mediaType: 'audio/lpcm', sampleSizeBits: 16, channelCount: 1, encoding: 'base64' };
  const promptStart = {
    promptName: 'bare',
    textOutputConfiguration: text,
    audioOutputConfiguration: { ...pcm, audioType: 'SPEECH', sampleRateHertz: 24_000, voiceId: 'tiffany' },
  };
  const system = { promptName: 'bare', contentName: 'system' };
  const block = { type: 'TEXT', role: 'SYSTEM', interactive: false, textInputConfiguration: text };
  for (const event of [
    { sessionStart },
    { promptStart },
    { contentStart: { ...system, ...block } },
    { textInput: { ...system, content: 'Pass on what you hear.' } },
    { contentEnd: system },
  ]) {
    yield { chunk: { bytes: Buffer.from(JSON.stringify({ event })) } };
  }
  await closed;
}

/** The least that gets a tool call to a port: the AWS SDK, two MQTT.js clients at QoS 1, and one write. */
export async function startBare(
  servers: Servers,
  write: (bytes: Uint8Array) => void,
): Promise<{ closed: Promise<void> } & AsyncDisposable> {
  const [sender, receiver] = [await connect(servers.brokerUrl), await connect(servers.brokerUrl)];
  await receiver.subscribeAsync(TOPIC, { qos: 1 });
  receiver.on('message', (_, payload) => {
    write(Buffer.from((JSON.parse(payload.toString()) as { sentence: string }).sentence));
  });

  let close = (): void => {};
  const client = new BedrockRuntimeClient(servers.aws);
  const request = { modelId: 'amazon.nova-2-sonic-v1:0', body: input(new Promise((end) => (close = end))) };
  const { body = [] } = await client.send(new InvokeModelWithBidirectionalStreamCommand(request));
  const decoder = new TextDecoder();
  async function relay(): Promise<void> {
    for await (const { chunk } of body) {
      const { event } = JSON.parse(decoder.decode(chunk?.bytes)) as {
        event: { toolUse?: { content: string } };
      };
      if (event.toolUse) sender.publish(TOPIC, event.toolUse.content, { qos: 1 });
    }
  }
  const closed = relay();
  closed.catch(() => {}); // In the end, the stream is cut off.

  return {
    closed,
    async [Symbol.asyncDispose]() {
      close();
      client.destroy();
      await Promise.all([sender.endAsync(true), receiver.endAsync(true)]);
    },
  };
}
