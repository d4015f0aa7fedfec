import { TEMPERS } from '../tests/sonic/explorer/model.js';
import { explain, runScript } from '../tests/sonic/explorer/run.js';
import { countScripts, scriptAt } from '../tests/sonic/explorer/scripts.js';
import type { Figure } from './support/figure.js';

/** Each order of four actions has 27 timings. A smaller number runs every order with that many of them. */
const TIMINGS = Number(process.env.SONIC_HAND_EXPLORE_TIMINGS ?? 27);
const MAX_EXPLAINED = 10;

export default async function explore(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const depth of [2, 3, 4]) {
    const count = depth < 4 ? countScripts(depth) : (countScripts(depth) / 27) * Math.min(TIMINGS, 27);
    let faults = 0;
    for (let index = 0; index < count; index++) {
      for (const temper of TEMPERS) {
        const script = scriptAt(temper, depth, index);
        const wrong = (await runScript(script)).faults.length > 0;
        if (wrong && faults++ < MAX_EXPLAINED) console.error(await explain(script));
      }
    }
    const name = `Wrong among ${count * TEMPERS.length} scripts of ${depth} actions`;
    figures.push({ name, unit: 'scripts', value: faults, target: { value: 0 } });
  }
  return figures;
}
