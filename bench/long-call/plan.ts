import fc from 'fast-check';
import type { BedrockFault } from 'sonic-hand/emulators';

export const FRAME_MS = 32;

/** One input of the caller's, and what happens around it. Lengths of speech and pauses are in frames. */
export interface Exchange {
  typed: boolean;
  speech: number;
  /** A short pause after a long reply makes a barge-in. */
  pause: number;
  /** The number of words in each sentence of the reply. */
  sentences: number[];
  toolMs: number | null;
  model: 'prompt' | 'late' | 'silent';
  /** `at` is a share of the exchange's length. */
  fault: { kind: BedrockFault; at: number } | undefined;
  /** Two overlapping updates, of which the service refuses the second. */
  update: boolean;
  steering?: Steering;
}

/** `input` and `output` are the guardrail's rulings. */
const STEERINGS = [
  ...(['handoff', 'handoff refused', 'interrupt', 'mute'] as const),
  ...(['approval granted', 'approval refused', 'approval throws', 'approval late'] as const),
  ...(['input blocked', 'input throws', 'output blocked', 'output throws', 'output late'] as const),
];

/** How the application steers an exchange. `at`, from 0 to 1, sets when, how slowly, or at which sentence. */
export interface Steering {
  kind: (typeof STEERINGS)[number];
  at: number;
}

/** The tool that the model calls for an exchange, if any. */
export function toolOf({ steering, toolMs }: Exchange): string | undefined {
  if (steering?.kind.startsWith('handoff')) return 'transfer';
  if (steering?.kind.startsWith('approval')) return 'refund';
  return toolMs === null ? undefined : 'work';
}

/** The input that a tool was called for. */
export function inputOf(args: unknown): number {
  return (args as { input: number }).input;
}

/** Steers two exchanges in three, with each kind in turn. */
export function addSteering(plan: Exchange[], seed: number): void {
  const percents = fc.sample(fc.noBias(fc.nat(99)), { seed, numRuns: plan.length });
  let next = seed;
  for (const [input, exchange] of plan.entries()) {
    if (exchange.model === 'silent' || input % 3 === 2) continue;
    const kind = STEERINGS[next++ % STEERINGS.length] as Steering['kind'];
    exchange.steering = { kind, at: (percents[input] ?? 0) / 100 };
  }
}

const FAULTS: BedrockFault[] = [
  'instability',
  'model-stream-error',
  'end',
  'tcp-reset',
  'half-frame',
  'goaway',
  'stall',
];

const sometimes = <T, U>(usual: T, rare: fc.Arbitrary<U>, oneIn: number): fc.Arbitrary<T | U> =>
  fc.oneof({ weight: oneIn - 1, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary: rare });

export function planCall(seed: number, minutes: number): Exchange[] {
  const at = fc.integer({ min: 0, max: 99 }).map((percent) => percent / 100);
  const exchange = fc.record({
    typed: sometimes(false, fc.constant(true), 6),
    speech: fc.integer({ min: 10, max: 150 }),
    pause: fc.integer({ min: 25, max: 500 }),
    sentences: fc.array(fc.integer({ min: 1, max: 8 }), { minLength: 1, maxLength: 3 }),
    toolMs: fc.option(fc.integer({ min: 0, max: 25_000 }), { freq: 2 }),
    model: sometimes('prompt' as const, fc.constantFrom('late' as const, 'late', 'silent'), 15),
    fault: sometimes(undefined, fc.record({ kind: fc.constantFrom(...FAULTS), at }), 6),
    update: sometimes(false, fc.constant(true), 25),
  });
  const plan: Exchange[] = [];
  let leftMs = minutes * 60_000;
  for (const next of fc.sample(fc.noBias(exchange), { seed, numRuns: minutes * 12 })) {
    // Nothing on the wire says which input a reply answers, so an input that gets none is kept apart from others.
    const previous = plan.at(-1);
    if (next.model === 'silent' && previous) previous.pause = 2000;
    plan.push(next.model === 'silent' ? { ...next, toolMs: null, pause: 3000 } : { ...next });
    leftMs -= (next.speech + next.pause) * FRAME_MS;
    if (leftMs <= 0) break;
  }
  return plan;
}
