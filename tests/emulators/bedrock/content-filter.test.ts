import { expect, it } from 'vitest';
import * as c from './call.js';

const BLOCKED = 'This request has been blocked by our content filters.';
const contentFilter = /secret/g;

it.each([
  ['the system prompt', [c.sessionStart, c.promptStart(), c.text('SYSTEM', 'Keep a secret.')]],
  ['a history message', [c.setup(), c.text('USER', 'Hi'), c.text('ASSISTANT', 'A secret')]],
])('refuses %s after the first usage event', async (_, events) => {
  const call = c.call(await c.start({ contentFilter }), events.flat());
  expect((await call.done).message).toContain(BLOCKED);
  expect(call.named('usageEvent')).toHaveLength(1);
});

it.each([false, true])('refuses a typed turn on every stream, with manual: %s', async (manual) => {
  const bedrock = await c.start({ contentFilter, manual });
  for (let tries = 0; tries < 2; tries++) {
    const call = c.call(bedrock, [...c.open(), ...c.typed('A secret')]);
    expect((await call.done).message).toContain(BLOCKED);
    expect(call.outline()).toEqual([]);
  }
  bedrock.verify();
});

it('refuses speech after its transcript, and uses its step up', async () => {
  const script = [{ user: 'a secret' }, { user: 'hello', assistant: 'Hi.' }];
  const bedrock = await c.start({ script, contentFilter: (text) => text.includes('secret') });
  const refused = c.call(bedrock, [...c.open(), ...c.utterance()]);
  expect((await refused.done).message).toContain(BLOCKED);
  expect(refused.outline().at(-1)).toMatch(/^USER .*: a secret$/);

  const next = c.call(bedrock, [...c.open(), ...c.utterance()]);
  await next.sees('Hi.');
  await next.close();
  bedrock.verify();
});

it('refuses a filter that is neither a pattern nor a function', async () => {
  await expect(c.start({ contentFilter: 'secret' as never })).rejects.toThrow('contentFilter must be');
});
