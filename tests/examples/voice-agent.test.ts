import { expect, it } from 'vitest';
import { startNode, weatherCall } from './run.js';

const AGENT = ['--import', 'tsx', 'examples/voice-agent.ts'];

it('holds a typed conversation with the script, and ends at the goodbye', async () => {
  const agent = startNode(AGENT);
  agent.child.stdin.write('What is the weather in Oslo?\n');
  await agent.until((output) => output.includes('degrees'));
  agent.child.stdin.write('bye\n');
  const { status, output } = await agent.result;
  expect(status, output).toBe(0);
  expect(output).toMatch(
    /model is scripted[^]*get_weather {"city":"Oslo"}[^]*Let me look[^]*21 degrees in Oslo[^]*Goodbye[^]*Cost: \$0\.\d*[1-9]/,
  );
});

it('talks through the sound card with --bedrock --mic, and frees it at Ctrl-C', async () => {
  const { card, env, heardReply } = await weatherCall({ user: /Let me look/ });
  const agent = startNode([...AGENT, '--bedrock', '--mic'], env);
  await agent.until((output) => output.includes('degrees') && heardReply());
  agent.child.kill('SIGINT');
  const { status, output } = await agent.result;
  expect([status, card.inUse()], output).toEqual([0, false]);
  expect(output).toMatch(/you: weather in Paris[^]*agent: It is 21 degrees[^]*Cost/);
});

it('says what to do when the emulator gets keys that it does not know', async () => {
  const { env } = await weatherCall();
  const { status, output } = await startNode([...AGENT, '--bedrock'], { ...env, AWS_ACCESS_KEY_ID: 'dummy' })
    .result;
  expect(status).toBe(1);
  expect(output).toMatch(/takes only the keys in its credentials option: by default, "emulator"/);
});
