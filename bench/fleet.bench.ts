import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Fleet, FleetResult } from './fleet/hands.js';
import { startChild } from './support/child.js';
import type { Figure } from './support/figure.js';

const HANDS = 100;

async function measure(folder?: string): Promise<FleetResult> {
  await using broker = await startChild<string>(new URL('fleet/broker.ts', import.meta.url), {});
  const input: Fleet = { url: broker.message, hands: HANDS, folder };
  await using hands = await startChild<FleetResult>(new URL('fleet/hands.ts', import.meta.url), input);
  return hands.message;
}

export default async function fleet(): Promise<Figure[]> {
  const bare = await measure();
  const folder = await mkdtemp(join(tmpdir(), 'fleet-'));
  const ours = await measure(folder).finally(() => rm(folder, { recursive: true }));
  const perHand = (name: string, key: keyof FleetResult): Figure => ({
    name,
    unit: 'KB',
    value: ours[key] / 1000 / HANDS,
    baseline: bare[key] / 1000 / HANDS,
  });
  return [
    { name: `Hands that missed a sentence, of ${HANDS}`, unit: '', value: ours.wrong, target: { value: 0 } },
    perHand('Heap and buffers per hand', 'heapBytes'),
    perHand('Resident memory per hand', 'residentBytes'),
  ];
}
