import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { BedrockEmulator, BrokerEmulator, type BedrockClientOptions } from 'sonic-hand/emulators';
import { childInput } from '../support/child.js';

export interface Servers {
  aws: BedrockClientOptions;
  brokerUrl: string;
  /** `GET <triggerUrl>/<stream>/<sentence>` sends a tool call, and answers with its `process.hrtime`. */
  triggerUrl: string;
}

/** Keeps the trigger's own traffic out of the time that is measured. */
const QUIET_MS = 5;

childInput();
const bedrock = await BedrockEmulator.start({ manual: true });
const broker = await BrokerEmulator.start();

async function callTool(path: string): Promise<string> {
  const [, index, sentence] = path.split('/').map(decodeURIComponent);
  const stream = await bedrock.stream(Number(index));
  await sleep(QUIET_MS);
  const sentAt = process.hrtime.bigint();
  stream.sendToolUse('send_text', { sentence });
  await sleep(QUIET_MS);
  return String(sentAt);
}

const trigger = createServer(({ url = '' }, response) => void callTool(url).then((at) => response.end(at)));
await once(trigger.listen(0, '127.0.0.1'), 'listening');
const triggerUrl = `http://127.0.0.1:${(trigger.address() as AddressInfo).port}`;
process.send?.({ aws: bedrock.clientOptions, brokerUrl: broker.url, triggerUrl } satisfies Servers);
