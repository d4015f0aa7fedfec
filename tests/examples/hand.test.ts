import { expect, it } from 'vitest';
import { describeWith } from '../support/needs.js';
import { startNode } from './run.js';

it('the guide answers from its notes with a gesture, admits to a gap, and spells', async () => {
  const guide = startNode(['--import', 'tsx', 'examples/guide/main.ts']);
  for (const [question, reply] of [
    ['How many servos are there?', 'eight servos'],
    ['Where is the cafe?', 'do not say'],
    ['spell hi', 'That was HI'],
  ]) {
    guide.child.stdin.write(`${question}\n`);
    await guide.until((output) => output.includes(reply));
  }
  guide.child.stdin.write('bye\n');
  const { status, output } = await guide.result;
  expect(status, output).toBe(0);
  expect(output).toMatch(
    /hand is emulated[^]*model is scripted[^]*gesture {"name":"perfect"}[^]*gesture {"name":"no"}/,
  );
});

describeWith(['speech engine'], 'the pipeline example', () => {
  it('signs what the recording says', async () => {
    const { status, output } = await startNode(['--import', 'tsx', 'examples/pipeline.ts']).result;
    expect(status, output).toBe(0);
    expect(output.match(/^[A-Z](?= {"index")/gm)?.join('')).toBe('HELLOWORLDNICETOMEETYOU');
  }, 180_000);
});
