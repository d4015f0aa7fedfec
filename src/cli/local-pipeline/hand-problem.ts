import type { Presence } from '../../iot/index.js';

/** Why a hand cannot sign, going by its presence. `name` is the device's. */
export function handProblem({ online, stale, hand }: Presence, name: string): string | undefined {
  if (stale) return `The edge agent of ${name} is not heard from. Check it and the broker.`;
  if (!online) return `The edge agent of ${name} is offline. Start "sonic-hand edge" beside the hand.`;
  if (hand === 'offline')
    return `The hand of ${name} is unplugged or has no power. Check its cable and supply.`;
  if (hand === 'fault') return `The hand of ${name} has a fault. Read its edge agent's output.`;
  return undefined;
}
