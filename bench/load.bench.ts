import { measure } from './calls/workload.js';
import { canPin } from './support/child.js';
import type { Figure } from './support/figure.js';

/** Replies come in bursts, so that a gap in playback is the session's and not the emulator's. */
const RUN = { calls: 100, cycles: 3, timing: 'burst', oneCore: true } as const;

export default async function load(): Promise<Figure[]> {
  const session = await measure({ ...RUN, client: 'session' });
  const bare = await measure({ ...RUN, client: 'bare' });
  const where = `${RUN.calls} calls ${canPin ? 'on one core' : 'in one process (no taskset here)'}`;
  return [
    { name: `Underruns, ${where}`, unit: 'gaps', value: session.underruns, target: { value: 0 } },
    { name: `CPU, ${where}`, unit: '%', value: session.cores * 100, baseline: bare.cores * 100 },
  ];
}
