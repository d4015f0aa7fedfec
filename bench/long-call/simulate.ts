import { NovaSonicSession, tool, type AudioChunk } from 'sonic-hand';
import { BedrockEmulator, fakeSpeech } from 'sonic-hand/emulators';
import { memoryMb } from '../support/memory.js';
import { SocketClock } from '../support/socket-clock.js';
import { Listener, type Outcome } from './listener.js';
import { mark, Model, MS_PER_CHARACTER } from './model.js';
import { addSteering, FRAME_MS, inputOf, planCall, toolOf, type Exchange } from './plan.js';
import { Steerer } from './steerer.js';

export interface LongCall {
  /** Each thing that was lost, repeated or misreported. */
  problems: string[];
  /** The kinds of event that came up. */
  seen: string[];
  inputs: number;
  streams: number;
  /** How much memory grew from a quarter of the way in to the end. */
  growthMb: number;
}

/**
 * Holds one call on a simulated clock, through faults, barge-ins, slow tools, late replies and updates. `steered`
 * adds handoffs, interrupts, muting, approvals, a guardrail and memory.
 */
export async function simulateCall(seed: number, minutes: number, steered = false): Promise<LongCall> {
  const plan = planCall(seed, minutes);
  if (steered) addSteering(plan, seed);
  using clock = new SocketClock();
  const model = new Model(plan, clock);
  const toolRuns = new Uint8Array(plan.length);
  const countRun = (input: number): void => void (toolRuns[input] = (toolRuns[input] ?? 0) + 1);
  const steerer = new Steerer(plan, clock, model);
  const muting = new Map<number, 'muted' | 'either'>();
  const problems: string[] = [];
  const memory: number[] = [];
  const updates = new Set<Promise<void>>();

  const work = tool({
    name: 'work',
    description: 'Works',
    filler: 'wait',
    run(args) {
      const input = inputOf(args);
      countRun(input);
      return new Promise((resolve) => clock.after(plan[input]?.toolMs ?? 0, () => resolve({ done: input })));
    },
  });
  await using bedrock = await BedrockEmulator.start({
    clock,
    timing: 'real',
    msPerCharacter: MS_PER_CHARACTER,
    script(turn) {
      model.read(bedrock.streams);
      return model.answer(turn);
    },
  });
  const rotation = { afterMs: 100_000, forceAfterMs: 115_000 };
  const options = {
    ...bedrock.clientOptions,
    clock,
    tools: [work],
    rotation,
    ...(steered && steerer.options(work, countRun)),
  };
  const session = await clock.runUntil(NovaSonicSession.connect(options), 1);
  const listener = new Listener(session, clock, model, plan);

  async function updateTwice(system: string): Promise<void> {
    const good = session
      .update({ system })
      .then(() => bedrock.streams.some((stream) => stream.system === system));
    const bad = session.update({ system: 'Refused.', voice: 'nobody' });
    const [first, second] = await Promise.allSettled([good, bad]);
    if (first.status === 'rejected' || !first.value) problems.push(`The update "${system}" did not go live.`);
    if (second.status === 'fulfilled') problems.push(`The refused update after "${system}" resolved.`);
  }

  function* microphone(): Generator<AudioChunk> {
    const hum = fakeSpeech(FRAME_MS).samples;
    let frame = 0;
    for (const [input, exchange] of plan.entries()) {
      const { typed, speech, pause, fault, update } = exchange;
      if (typed) void session.sendText(String(input));
      if (update) {
        const both = updateTwice(`Prompt ${input}.`).then(() => void updates.delete(both));
        updates.add(both);
      }
      for (let n = 0; n < speech + pause; n++, frame++) {
        const speaking = !typed && n < speech;
        const muted = steerer.steer(session, exchange, n);
        if (muted) muting.set(frame, muted);
        const samples = speaking || muted === 'muted' ? hum.slice() : new Int16Array(hum.length);
        mark(samples, frame, speaking ? input : undefined);
        if (n === Math.floor((fault?.at ?? NaN) * (speech + pause))) breakStream(fault);
        yield { samples, sampleRate: 16_000 };
      }
      model.read(bedrock.streams);
      if (input === plan.length >> 2 || input === plan.length - 1) memory.push(memoryMb());
    }
  }

  function breakStream(fault: Exchange['fault']): void {
    if (fault) bedrock.streams.findLast(({ ending }) => !ending)?.fail(fault.kind);
  }

  async function talk(): Promise<boolean> {
    await session.sendAudio(microphone());
    await Promise.all(updates);
    return session.finish({ timeoutMs: 120_000 });
  }
  const [complete] = await clock.runUntil(Promise.all([talk(), listener.run()]), 1000);
  model.read(bedrock.streams);

  for (const [input, exchange] of plan.entries()) {
    const outcome = listener.outcomes[input] as Outcome;
    const tooled = [toolRuns[input], listener.toolResults[input], model.gotResult[input]];
    if (toolCounts(exchange, outcome, plan[input + 1]).some((count, at) => count !== tooled[at])) {
      problems.push(
        `Input ${input}: its tool ran, reported and reached the model ${tooled.join(', ')} times: ${JSON.stringify(exchange)}`,
      );
    }
    // A new agent that has other input to answer is not prompted, and its reply belongs to that input.
    const passedOn = outcome.replies === 0 && model.prompted.has(`Agent ${input}.`);
    if (!isTrue({ ...outcome, whole: outcome.whole || passedOn }, exchange))
      problems.push(`Input ${input}: ${JSON.stringify({ ...outcome, ...exchange })}`);
  }
  if (complete === listener.seen.has('turn error')) problems.push(`finish() resolved to ${complete}.`);
  const lost = model.frameArrived.findIndex((arrived, frame) => !arrived && !muting.has(frame));
  const leaked = model.frameArrived.findIndex(
    (arrived, frame) => arrived > 0 && muting.get(frame) === 'muted',
  );
  if (lost >= 0) problems.push(`Frame ${lost} reached no stream.`);
  if (leaked >= 0) problems.push(`Frame ${leaked} was muted, but reached a stream.`);
  if (steered) steerer.checkMemory(session);
  problems.push(...steerer.problems);
  if (listener.openTurns.size > 0) problems.push('A turn never ended.');
  problems.push(...listener.problems, ...bedrock.refusals.filter((refusal) => !refusal.includes("'nobody'")));
  const growthMb = (memory[1] ?? NaN) - (memory[0] ?? NaN);
  return {
    problems,
    seen: [...listener.seen],
    inputs: plan.length,
    streams: bedrock.streams.length,
    growthMb,
  };
}

/** How often an input's tool must run, report success and reach the model. Counts that are left out may vary. */
function toolCounts(exchange: Exchange, { overtaken, call }: Outcome, next: Exchange | undefined): number[] {
  const kind = exchange.steering?.kind;
  if (!toolOf(exchange) || kind?.startsWith('input')) return [0, 0];
  // A new stream gets an unanswered turn that typed text has overtaken as history, so the model calls no tool for it.
  if (overtaken && !call) return [0, 0];
  // A call that is still waiting for the guardrail when the caller says something blocked is refused with it.
  if (call === 'blocked' && next?.typed === false && next.steering?.kind.startsWith('input')) return [0, 0];
  if (kind?.startsWith('handoff')) return [1];
  return kind?.startsWith('approval') && kind !== 'approval granted' ? [0, 0] : [1, 1, 1];
}

/** An input is reported once and answered at most once. It is `complete` only if it was answered in whole. */
function isTrue(
  { reported, replies, whole, reason, blocked }: Outcome,
  { model, typed, steering }: Exchange,
): boolean {
  if (steering?.kind.startsWith('input')) return reported === (typed ? 0 : 1) && replies === 0;
  if (reported !== 1 || replies > 1) return false;
  if (model === 'silent') return reason === 'error';
  return (
    reason === 'interrupted' ||
    reason === 'continued' ||
    (reason === 'complete' && (whole || blocked === true))
  );
}
