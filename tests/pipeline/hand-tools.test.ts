import { NovaSonicSession, ToolRegistry } from 'sonic-hand';
import { fakeSpeech } from 'sonic-hand/emulators';
import { handTools } from 'sonic-hand/pipeline';
import { expect, it } from 'vitest';
import { GESTURES } from '../../src/hand/index.js';
import { emulatedHand, goalsOnBus, lettersOnBus, stepsOf } from '../support/hand.js';
import { emulator } from '../support/session.js';

it('lets a model spell and gesture, and tells it what was signed and skipped', async () => {
  const { open, bus } = emulatedHand();
  await using hand = await open();
  let results: unknown;
  const tools = [
    { name: 'fingerspell', input: { text: 'Hé, Bo!' } },
    { name: 'gesture', input: { name: 'victory' } },
  ];
  const bedrock = await emulator({ script: [{ tools, assistant: (all) => ((results = all), 'Done.') }] });
  const session = await NovaSonicSession.connect({ ...bedrock.clientOptions, tools: handTools(hand) });
  await session.sendAudio(fakeSpeech());
  await session.finish();
  bedrock.verify();
  expect(results).toEqual([{ signed: 'HEBO', skipped: [',', '!'] }, { made: 'victory' }]);
  expect(lettersOnBus(bus)).toContain('HEBO');
  expect(goalsOnBus(bus)).toContainEqual(stepsOf(GESTURES.victory.keyframes[0]!));
});

it.each([
  ['fingerspell', { text: 'a'.repeat(61) }],
  ['gesture', { name: 'wave' }],
])('refuses %s with %j before the hand moves', async (name, input) => {
  const { open, bus } = emulatedHand();
  await using hand = await open();
  const result = await new ToolRegistry(handTools(hand)).call(name, input);
  expect([result, bus.frames]).toMatchObject([{ error: { code: 'invalid_input' } }, []]);
});

it('fits the longest text into the timeout on the slowest hand, and queues no more behind it', async () => {
  const { open, clock } = emulatedHand();
  await using hand = await open({ maxSpeed: 30 });
  const tools = handTools(hand);
  const spell = (text: string) => new ToolRegistry(tools).call('fingerspell', { text });
  expect(await Promise.all([spell('as'.repeat(30)), spell('b')])).toMatchObject([
    { output: { signed: 'AS'.repeat(30) } },
    { error: { message: expect.stringContaining('still spelling') } },
  ]);
  expect(clock.now()).toBeLessThan(tools[0]!.timeoutMs);
  expect(await spell('b')).toMatchObject({ output: { signed: 'B' } });
}, 60_000);
