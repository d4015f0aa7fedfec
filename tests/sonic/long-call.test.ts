import fc from 'fast-check';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { NovaSonicSession, tool } from 'sonic-hand';
import { fakeSpeech, ManualClock, type BedrockFault, type ScriptTurn } from 'sonic-hand/emulators';
import { expect, test } from 'vitest';
import { emulator } from '../support/session.js';

const FRAMES = (Number(process.env.SONIC_HAND_TEST_MINUTES ?? 120) * 60_000) / 32;
const SEED = Number(process.env.SONIC_HAND_TEST_SEED ?? 1);
const FAULTS: BedrockFault[] = [
  'instability',
  'model-stream-error',
  'end',
  'tcp-reset',
  'half-frame',
  'goaway',
];

/** Short pauses after long replies make barge-ins. Lengths of speech and pauses are in frames of 32 ms. */
const plan = fc.sample(
  fc.noBias(
    fc.record({
      speech: fc.integer({ min: 10, max: 150 }),
      pause: fc.integer({ min: 25, max: 500 }),
      replyMs: fc.integer({ min: 300, max: 6000 }),
      toolMs: fc.option(fc.integer({ min: 0, max: 25_000 }), { freq: 2 }),
      fault: fc.oneof(
        { weight: 7, arbitrary: fc.constant(undefined) },
        {
          weight: 1,
          arbitrary: fc.record({
            kind: fc.constantFrom(...FAULTS),
            at: fc.double({ min: 0, max: 0.99, noNaN: true }),
          }),
        },
      ),
    }),
  ),
  { seed: SEED, numRuns: 2000 },
);

function memoryMb() {
  setFlagsFromString('--expose-gc');
  for (let n = 0; n < 2; n++) runInNewContext('gc')();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 1e6;
}

test(
  'two hours of faults, barge-ins and slow tools lose and repeat nothing',
  { timeout: 900_000 },
  async () => {
    const clock = new ManualClock();
    const delivered = new Uint8Array(FRAMES);
    const count = { heard: [], ran: [], results: [], reachedModel: [], answered: [] } as Record<
      string,
      number[]
    >;
    const note = (what: string, id: number) => (count[what]![id] = (count[what]![id] ?? 0) + 1);

    /** For each stream, the utterances that it has received, and how many of them it has taken as turns. */
    const ears: { ids: number[]; taken: number }[] = [];
    function readStreams() {
      for (const stream of bedrock.streams) {
        const { ids } = (ears[stream.index] ??= { ids: [], taken: 0 });
        stream.events.length = 0;
        // Three quiet samples mark each frame with its number and its utterance.
        for (const [low = 0, high = 0, utterance = 0] of (stream as any).chunks.splice(0) as Int16Array[]) {
          if (low > 0) delivered[low - 1 + high * 500] = 1;
          if (utterance > 0 && ids.at(-1) !== utterance - 1) ids.push(utterance - 1);
        }
      }
    }

    function script({ typed, text, streamIndex }: ScriptTurn) {
      const late = /"done":(\d+)/.exec(text)?.[1];
      if (late) note('reachedModel', Number(late));
      if (typed) return { assistant: late ? `result ${late}` : 'wait', audioMs: 500 };
      readStreams();
      const ear = ears[streamIndex]!;
      const id = ear.ids[ear.taken++]!;
      const { toolMs, replyMs: audioMs } = plan[id]!;
      if (toolMs === null) return { user: `${id}`, assistant: `answer ${id}`, audioMs };
      const assistant = () => (note('reachedModel', id), `result ${id}`);
      return { user: `${id}`, tools: [{ name: 'work', input: { id } }], assistant, audioMs };
    }

    const work = tool({
      name: 'work',
      description: 'Works',
      filler: 'wait',
      run: ({ id }: any) => (
        note('ran', id),
        new Promise((done) => clock.after(plan[id]!.toolMs!, () => done({ done: id })))
      ),
    });
    const bedrock = await emulator({ clock, script, timing: 'burst' });
    const rotation = { afterMs: 100_000, forceAfterMs: 115_000 };
    const session = await NovaSonicSession.connect({
      ...bedrock.clientOptions,
      clock,
      tools: [work],
      rotation,
    });

    let utterances = 0;
    const memory: number[] = [];
    function* microphone() {
      const hum = fakeSpeech(32).samples;
      for (let frame = 0; frame < FRAMES; utterances++) {
        const { speech, pause, fault } = plan[utterances]!;
        const last = frame + speech + pause + 700 > FRAMES;
        for (let n = 0; last ? frame < FRAMES : n < speech + pause; n++, frame++) {
          const samples = n < speech ? hum.slice() : new Int16Array(512);
          samples.set([1 + (frame % 500), Math.floor(frame / 500), n < speech ? utterances + 1 : 0]);
          if (fault && n === Math.floor(fault.at * (speech + pause)))
            bedrock.streams.at(-1)?.fail(fault.kind);
          if (frame % 1000 === 0) readStreams();
          if (frame === Math.floor(FRAMES / 4) || frame === FRAMES - 1)
            memory.push((readStreams(), memoryMb()));
          yield { samples, sampleRate: 16000 };
        }
      }
    }

    const openTurns = new Set<string>();
    const endedTurns = new Set<string>();
    const seen = new Set<string>();
    async function follow() {
      for await (const event of session) {
        seen.add(
          event.type === 'reconnect' ? `${event.reason}${event.forced ? ', forced' : ''}` : event.type,
        );
        if (event.type === 'turn-end') {
          expect(endedTurns.has(event.turnId)).toBe(false);
          endedTurns.add(event.turnId);
          openTurns.delete(event.turnId);
        } else if (event.type === 'tool-result' && event.result.ok) {
          note('results', (event.result.output as any).done);
        } else if (event.type === 'transcript') {
          if (!endedTurns.has(event.turnId)) openTurns.add(event.turnId);
          if (event.role === 'user') note('heard', Number(event.text));
          else if (!event.final)
            for (const [, id] of event.text.matchAll(/answer (\d+)/g)) note('answered', Number(id));
        }
      }
    }
    async function play() {
      for await (const chunk of session.audio()) seen.add(`${chunk.sampleRate} Hz`);
    }
    const talk = session.sendAudio(microphone()).then(() => session.finish({ timeoutMs: 120_000 }));
    const [complete] = await clock.runUntil(Promise.all([talk, follow(), play()]), 1000);
    readStreams();

    const ids = [...Array(utterances).keys()];
    const withTool = ids.filter((id) => plan[id]!.toolMs !== null);
    const notOnce = (what: string, among: number[]) => among.filter((id) => count[what]![id] !== 1);
    expect([complete, bedrock.refusals, [...openTurns]]).toEqual([true, [], []]);
    expect(delivered.indexOf(0)).toBe(-1);
    expect(notOnce('heard', ids)).toEqual([]);
    expect(
      notOnce(
        'answered',
        ids.filter((id) => !withTool.includes(id)),
      ),
    ).toEqual([]);
    expect([notOnce('ran', withTool), notOnce('results', withTool)]).toEqual([[], []]);
    expect(withTool.filter((id) => !count.reachedModel![id])).toEqual([]);
    expect([...seen]).toEqual(
      expect.arrayContaining(['interrupted', 'rotation', 'rotation, forced', 'error, forced']),
    );
    expect(memory[1]! - memory[0]!).toBeLessThan(8);
  },
);
