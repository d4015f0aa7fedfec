import { ToolRegistry } from 'sonic-hand';
import { expect, it } from 'vitest';
import { script } from '../../examples/kitchen/script.js';
import { timerTools } from '../../examples/kitchen/timers.js';
import { convertUnits } from '../../examples/kitchen/units.js';
import { call, emulator, until } from '../support/session.js';
import { envFor, startNode } from './run.js';

const KITCHEN = ['--import', 'tsx', 'examples/kitchen/main.ts'];

it('reads a recipe, admits to a missing one, converts, and rings', async () => {
  const kitchen = startNode(KITCHEN);
  for (const [question, reply] of [
    ['How do I make pancakes?', '125 g of flour'],
    ['What about sushi?', 'no recipe'],
    ['2 cup in ml', '473 ml'],
    ['timer for 0.1 seconds', 'has ended'],
  ]) {
    kitchen.child.stdin.write(`${question}\n`);
    await kitchen.until((output) => output.includes(reply));
  }
  kitchen.child.stdin.write('bye\n');
  const { status, output } = await kitchen.result;
  expect(status, output).toBe(0);
  expect(output).toMatch(/^The model is scripted[^]*Enjoy your meal/m);
});

it("goes where the AWS SDK's settings point with --bedrock", async () => {
  const bedrock = await emulator({ script: [{ user: 'Hello', assistant: 'Hi.', audioMs: 50 }] });
  const kitchen = startNode([...KITCHEN, '--bedrock'], envFor(bedrock));
  kitchen.child.stdin.end('Hello\n');
  expect(await kitchen.result).toEqual({ status: 0, output: expect.stringContaining('agent: Hi.') });
});

it('announces a timer on the stream that has replaced the one that began it', async () => {
  const tools = new ToolRegistry();
  const { clock, session, bedrock, of, pass, reconnected } = await call(
    { tools, rotation: { afterMs: 20_000, forceAfterMs: 30_000 } },
    { script },
  );
  for (const timer of timerTools((text) => session.notify(text), clock)) tools.add(timer);
  await tools.call('start_timer', { label: 'pasta', seconds: 30 });
  await tools.call('start_timer', { label: 'rice', seconds: 25 });
  await tools.call('cancel_timer', { label: 'rice' });
  await pass(20_000);
  await reconnected();
  expect(of('transcript')).toEqual([]);
  await pass(12_000);
  const [{ text }] = await until(() => of('transcript').length > 0 && of('transcript'));
  expect([text, bedrock.streams.length]).toEqual(['The timer "pasta" has ended.', 2]);
});

it.each([
  [{ amount: 350, from: 'fahrenheit', to: 'celsius' }, { output: { amount: 177 } }],
  [{ amount: 100, from: 'celsius', to: 'fahrenheit' }, { output: { amount: 212 } }],
  [{ amount: 1, from: 'pound', to: 'ounce' }, { output: { amount: 16 } }],
  [
    { amount: 1, from: 'cup', to: 'gram' },
    { error: { message: 'A volume cannot be converted to a weight.' } },
  ],
])('converts %j', async (input, result) => {
  expect(await new ToolRegistry([convertUnits]).call('convert_units', input)).toMatchObject(result);
});
