import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { NovaSonicSession } from 'sonic-hand';
import { BedrockEmulator } from 'sonic-hand/emulators';
import { expect, it, onTestFinished } from 'vitest';

it('keeps an ended stream without its connection', async () => {
  const sockets: WeakRef<object>[] = [];
  const watch = ({ socket }: any) => void sockets.push(new WeakRef(socket));
  subscribe('net.server.socket', watch);
  onTestFinished(() => void unsubscribe('net.server.socket', watch));
  await using bedrock = await BedrockEmulator.start();
  for (let n = 0; n < 5; n++) await (await NovaSonicSession.connect(bedrock.clientOptions)).close();

  setFlagsFromString('--expose-gc');
  const kept = () => {
    runInNewContext('gc')();
    return sockets.filter((socket) => socket.deref()).length;
  };
  await expect.poll(kept, { timeout: 5000 }).toBe(0);
  expect([sockets.length, bedrock.streams.length]).toEqual([5, 5]);
});
