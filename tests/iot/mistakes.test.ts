import { BrokerEmulator } from 'sonic-hand/emulators';
import { HandStateClient, handStateHandler, IotDevice, IotPublisher } from 'sonic-hand/iot';
import { expect, it } from 'vitest';

const nothing = undefined as never;
const explains = (mistake: () => unknown, message: RegExp) =>
  expect(async () => mistake()).rejects.toMatchObject({
    code: 'invalid_argument',
    message: expect.stringMatching(message),
  });

it.each<[() => unknown, RegExp]>([
  [() => IotDevice.connect(nothing), /Name the hand/],
  [() => IotPublisher.connect(nothing), /Name the broker/],
  [() => new HandStateClient(nothing), /not an AppSync endpoint/],
  [() => handStateHandler(nothing), /not an AppSync endpoint/],
])('explains missing options (%#)', explains);

it('refuses a message that its receiver would skip or misread', async () => {
  await using broker = await BrokerEmulator.start();
  await using publisher = await IotPublisher.connect({ url: broker.url, device: 'hand-1' });
  await using device = await IotDevice.connect({ url: broker.url, device: 'hand-1' });
  for (const id of [7 as never, '']) await explains(() => publisher.publishSentence('a', { id }), /id must/);
  await explains(() => device.publishState(nothing), /angles/);
  await explains(() => device.publishState({ fingers: { index: { flex: 0 } } } as never), /angles/);
  for (const status of [nothing, { status: 'done' }, { sentenceId: '1', status: 'ok' }])
    await explains(() => device.publishStatus(status as never), /sentenceId.*done, rejected, failed/);
});

it('gives no states without a hand, where they would never come', async () => {
  await using broker = await BrokerEmulator.start();
  await using publisher = await IotPublisher.connect({ url: broker.url });
  await explains(() => publisher.states(), /no hand/);
});
