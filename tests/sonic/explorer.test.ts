import { describe, expect, test } from 'vitest';
import { TEMPERS } from './explorer/model.js';
import { explain, runScript } from './explorer/run.js';
import { countScripts, randomFrom, scriptAt, type Script } from './explorer/scripts.js';

const SAMPLES = 100;

/** The first script that goes wrong, explained. */
async function firstFault(scripts: Script[]) {
  for (const script of scripts) if ((await runScript(script)).faults.length > 0) return explain(script);
}

describe.each(TEMPERS)('with a model of the temper "%s"', (temper) => {
  test('no script of up to two actions goes wrong', async () => {
    const all = (depth: number) =>
      Array.from({ length: countScripts(depth) }, (_, n) => scriptAt(temper, depth, n));
    expect(await firstFault([...all(1), ...all(2)])).toBeUndefined();
  });

  test.each([3, 4])('nor does a sample of those of %i', async (depth) => {
    const random = randomFrom(depth);
    const sample = Array.from({ length: SAMPLES }, () =>
      scriptAt(temper, depth, random(countScripts(depth))),
    );
    expect(await firstFault(sample)).toBeUndefined();
  });
});

test.each<Script>([
  { temper: 'drops', delayMs: 400, steps: ['ask', 200, 'type'] },
  { temper: 'in order', delayMs: 900, steps: ['type', 200, 'ask'] },
  { temper: 'drops', delayMs: 400, steps: ['ask', 200, 'interrupt', 100, 'ask'] },
  { temper: 'in order', delayMs: 500, steps: ['ask slow', 1700, 'interrupt', 100, 'ask'] },
  { temper: 'remarks', delayMs: 450, steps: ['quick'] },
  { temper: 'remarks', delayMs: 450, steps: ['quick', 600, 'update'] },
  { temper: 'answers each result', delayMs: 900, steps: ['pair'] },
  { temper: 'answers each result', delayMs: 500, steps: ['slow', 3281, 'pair'] },
  { temper: 'answers each result', delayMs: 900, steps: ['slow', 450, 'slow', 1412, 'fault'] },
  { temper: 'abandons', delayMs: 500, steps: ['approval', 2700, 'pair'] },
  { temper: 'abandons', delayMs: 400, steps: ['slow', 1963, 'type'] },
  { temper: 'abandons', delayMs: 500, steps: ['ask aloud', 317, 'speak'] },
  { temper: 'in order', delayMs: 500, steps: ['speak', 232, 'ask aloud', 201, 'fault'] },
  { temper: 'in order', delayMs: 100, steps: ['slow', 2361, 'approval'] },
  { temper: 'drops', delayMs: 3000, steps: ['slow', 9155, 'rotation', 5575, 'block'] },
  { temper: 'late barge-in', delayMs: 3000, steps: ['handoff', 4608, 'ask aloud', 4364, 'block'] },
  { temper: 'remarks', delayMs: 100, steps: ['speak', 75, 'approval', 1175, 'approval'] },
  { temper: 'remarks', delayMs: 100, steps: ['type', 615, 'speak', 64, 'ask aloud', 94, 'pair'] },
  { temper: 'remarks', delayMs: 100, steps: ['speak', 229, 'block', 41, 'quick', 176, 'pair'] },
  { temper: 'filters', delayMs: 3000, steps: ['slow', 9584, 'speak'] },
  { temper: 'filters', delayMs: 400, steps: ['type', 111, 'block', 382, 'interrupt', 1096, 'handoff'] },
])('$temper, $delayMs ms: $steps', async (script) => {
  expect(await firstFault([script])).toBeUndefined();
});
