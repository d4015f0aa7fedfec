import { existsSync } from 'node:fs';
import { average, FOLDER, misread, ourShapes, readPeople } from './hand/handshapes.js';
import type { Figure } from './support/figure.js';

export default function handshapes(): Figure[] {
  if (!existsSync(FOLDER)) {
    console.error(
      'Skipped: SONIC_HAND_DATA must name a folder with handshapes/ in it. See docs/reference/benchmarks.md.',
    );
    return [];
  }
  const sets = readPeople();
  const ours = ourShapes();
  const wrong = misread(ours, average(sets));
  console.error(`Nearest to another letter: ${wrong.join(', ')}`);
  const perSet = (counts: number[]): number => counts.reduce((sum, count) => sum + count) / sets.length;
  return [
    {
      name: 'Still letters nearest to another letter of people, of 24',
      unit: 'letters',
      value: wrong.length,
      baseline: perSet(
        sets.map((set) => misread(set, average(sets.filter((other) => other !== set))).length),
      ),
      target: { value: 5 },
    },
    {
      name: 'The same against one set at a time, mean',
      unit: 'letters',
      value: perSet(sets.map((set) => misread(ours, set).length)),
    },
  ];
}
