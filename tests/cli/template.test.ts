import { handoff, tool } from 'sonic-hand';
import { expect, it } from 'vitest';
import agent, { script } from '../../assets/template/agent.js';
import { deferred } from '../../src/core/index.js';
import { call, until } from '../support/session.js';

const QUESTION = 'What is the weather in Oslo?';
const ANSWER = 'It is 21 degrees in Oslo.';
const weather = agent.tools[0]!;

/** The template's agent, with a tool that waits for the test's approval. */
async function withApproval() {
  const approval = deferred<boolean>();
  const tools = [{ ...weather, approval: true }];
  const started = await call({ tools, approve: () => approval.promise, discardAudio: true }, { script });
  await started.session.sendText(QUESTION);
  await until(() => started.of('tool-call')[0]);
  const reply = () => started.said().find((line) => line.startsWith('assistant'));
  async function decide(granted: boolean) {
    approval.resolve(granted);
    return until(reply);
  }
  return { ...started, decide };
}

it('answers from a result that comes after the stream broke', async () => {
  const { stream, reconnected, decide, of } = await withApproval();
  stream.fail('tcp-reset');
  await reconnected();
  expect(await decide(true)).toBe(`assistant: ${ANSWER}`);
  expect(of('tool-call')).toHaveLength(1);
});

it.each([
  [true, ANSWER],
  [false, 'Sorry, that did not work.'],
])('answers after a rotation during an approval that ends %s', async (granted, answer) => {
  const { session, clock, decide } = await withApproval();
  await clock.runUntil(session.update(), 5);
  expect(await decide(granted)).toBe(`assistant: ${answer}`);
});

it.each([
  ['has', [weather], ANSWER],
  ['lacks', [], 'Sorry, that did not work.'],
])('answers the request after a handoff to an agent that %s the tool', async (_, tools, answer) => {
  const transfer = tool({ name: 'transfer', description: 'Passes on', run: () => handoff({ tools }) });
  const { session, clock, said } = await call(
    { tools: [transfer], discardAudio: true },
    {
      script: (turn) => (turn.streamIndex === 0 ? { tools: [{ name: 'transfer' }] } : (script as any)(turn)),
    },
  );
  await clock.runUntil(session.ask(QUESTION), 5);
  expect(await until(() => said()[1])).toBe(`assistant: ${answer}`);
});

it('takes no notice for a question', async () => {
  const { session, said, of } = await call({ ...agent, discardAudio: true }, { script });
  await session.notify('The shop closes in ten minutes.');
  expect(await until(() => said()[0])).toBe('assistant: OK.');
  expect(of('tool-call')).toEqual([]);
});
