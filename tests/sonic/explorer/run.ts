// Runs one script against a session, and checks what a user relies on.
// It imports the source and not the package, which a benchmark would get, because it changes two classes.
import {
  handoff,
  NovaSonicSession,
  tool,
  type AskResult,
  type SessionEvent,
} from '../../../src/entries/index.js';
import { ManualClock } from '../../../src/emulators/manual-clock.js';
import { AudioInputPacer } from '../../../src/audio/index.js';
import { sleep } from '../../../src/core/index.js';
import { RotationPolicy } from '../../../src/sonic/connection/rotation.js';
import { Model, PIECE_MS, RATE, SPEECH_LEVEL } from './model.js';
import type { Action, Script } from './scripts.js';

/** No script leaves the session a reason to wait longer than this with nothing on the wire. */
const MAX_LULL_MS = 10_000;
const LIMIT_MS = 300_000;

interface Run {
  clock: ManualClock;
  model: Model;
  toolRuns: string[];
  /** The streams that must rotate now: those that began by this time. */
  rotateAt?: number;
}

// Two seams. Idle silence would be nearly all of the work, and no option forces a rotation at a chosen moment.
let current: Run | undefined;
AudioInputPacer.prototype.start = () => {};
const rotations = Object.getOwnPropertyDescriptor(RotationPolicy.prototype, 'rotations') as {
  get(): unknown[];
};
const firstSeen = new WeakMap<object, number>();
Object.defineProperty(RotationPolicy.prototype, 'rotations', {
  get(this: object) {
    const { clock, rotateAt: at = -1 } = current as Run;
    if (!firstSeen.has(this)) firstSeen.set(this, at < 0 ? -1 : clock.now());
    return (firstSeen.get(this) as number) < at
      ? [{ reason: 'rotation', at, forceAt: at }]
      : rotations.get.call(this);
  },
});

/** A wait of the user's own code. It lets go of its timer at the session's signal, so that any timer left is the session's. */
const wait = ({ clock }: Run, ms: number, signal?: AbortSignal): Promise<void> => sleep(clock, ms, signal);

const TOOLS = Object.entries({ quick: 0, short: 100, long: 400, slow: 3000, approval: 0, handoff: 0 }).map(
  ([name, ms]) =>
    tool({
      name,
      description: name,
      approval: name === 'approval',
      filler: name === 'slow' ? 'One moment.' : [],
      async run(input, { signal }) {
        const { q } = input as { q: number };
        const run = current as Run;
        run.toolRuns.push(`${name} for Q${q}`);
        if (ms > 0) await wait(run, ms, signal);
        return name === 'handoff' ? handoff({ system: `Agent ${q}` }) : { q };
      },
    }),
);

// The validator loads on first use, which takes real time.
await TOOLS[0]?.check({});

function utterance(number: number): { samples: Int16Array; sampleRate: number } {
  const samples = new Int16Array(11 * 256).fill(SPEECH_LEVEL + number, 0, 10 * 256);
  return { samples, sampleRate: RATE };
}

/** What became of a script. */
interface Outcome {
  asks: Map<number, AskResult>;
  events: SessionEvent[];
  /** How much of each piece was handed to the speaker. */
  playedMs: number[];
  history: string;
  finished?: boolean;
}

/** Resolves with what went wrong, and with what crossed the wire. Scripts run one at a time. */
export async function runScript(script: Script): Promise<{ faults: string[]; log: string[] }> {
  const clock = new ManualClock();
  const model = new Model(script.temper, script.delayMs, clock);
  const run = (current = { clock, model, toolRuns: [] });
  const guarded = script.steps.includes('block') && script.temper !== 'filters';
  const session = await NovaSonicSession.connect({
    client: model.client,
    clock,
    inputSampleRate: RATE,
    outputSampleRate: RATE,
    tools: TOOLS,
    approve: (_, { signal }) => wait(run, 1500, signal).then(() => true),
    guardrail: guarded
      ? (text, { signal }) => wait(run, 150, signal).then(() => !text.includes('block'))
      : undefined,
  });
  const outcome: Outcome = { asks: new Map(), events: [], playedMs: [], history: '' };
  const faults: string[] = [];
  const pending = new Set<{ name: string; done: Promise<unknown> }>();
  const follow = (name: string, work: Promise<unknown>, mayReject = false): void => {
    const report = (error: Error): unknown => mayReject || faults.push(`${name} rejected: ${error.message}`);
    const entry = { name, done: work.catch(report).then((): unknown => pending.delete(entry)) };
    pending.add(entry);
  };

  function act(action: Action, number: number): void {
    const text = `Q${number} ${action.replace('ask ', '')}`;
    model.note(`USER ${text}`);
    if (action.startsWith('ask')) {
      const asked = session.ask(action === 'ask aloud' ? utterance(number) : text);
      follow(
        text,
        asked.then((result) => outcome.asks.set(number, result)),
        true,
      );
    } else if (action === 'speak') follow(text, session.sendAudio(utterance(number)));
    else if (action === 'notify') follow(text, session.notify(text));
    else if (action === 'interrupt') session.interrupt();
    // An update that `finish` overtakes is refused, which is a stated outcome.
    else if (action === 'update') follow(text, session.update({ voice: 'amy' }), true);
    else if (action === 'fault') model.live?.end('System instability detected.');
    else if (action === 'rotation') {
      (run as Run).rotateAt = clock.now();
      model.live?.send('usageEvent', { details: { total: {} } });
    } else if (action !== 'finish') follow(text, session.sendText(text));
  }

  async function play(): Promise<void> {
    for await (const { samples } of session.audio()) {
      const piece = (samples[0] ?? 0) - 1;
      outcome.playedMs[piece] = (outcome.playedMs[piece] ?? 0) + (samples.length * 1000) / RATE;
    }
  }
  async function listen(): Promise<void> {
    for await (const event of session) outcome.events.push(event);
  }
  async function talk(): Promise<void> {
    let number = 0;
    for (const step of script.steps) {
      if (typeof step === 'number') await wait(run, step);
      else act(step, ++number);
    }
    outcome.finished = await session.finish({ timeoutMs: 120_000 });
    model.note(`finish() is ${outcome.finished}`);
  }
  follow('audio()', play());
  follow('events()', listen());
  follow('finish()', talk());
  while (pending.size > 0 && clock.now() < LIMIT_MS) await clock.advance(10_000);

  for (const { name } of pending) faults.push(`${name} never settled`);
  if (clock.pending > 0) faults.push('a timer is left after the close');
  outcome.history = session.history.map(({ text }) => text).join(' ');
  faults.push(...checkTurns(script, outcome), ...checkCall(script, outcome, run));
  return { faults, log: model.log };
}

/** Each turn ends once, and one that is `complete` holds the answer to its own question. */
function* checkTurns({ temper }: Script, { events, asks }: Outcome): Generator<string> {
  const turns = new Map<
    string,
    { question?: string; said: string; tools: number; blocked?: true; ends: string[] }
  >();
  for (const event of events) {
    if (!('turnId' in event) || event.turnId === '') continue;
    const turn = turns.get(event.turnId) ?? { said: '', tools: 0, ends: [] };
    turns.set(event.turnId, turn);
    if (event.type === 'turn-end') turn.ends.push(event.reason);
    if (event.type === 'guardrail') turn.blocked = true;
    if (event.type === 'tool-call') turn.tools++;
    if (event.type !== 'transcript') continue;
    if (turn.ends.length > 0) yield `"${event.text}" came after its turn had ended`;
    if (event.role === 'user') turn.question = event.text;
    else if (event.final) turn.said += ` ${event.text}`;
  }
  for (const { question, said, tools, blocked, ends } of turns.values()) {
    if (ends.length !== 1) yield `the turn of "${question}" ended ${ends.length} times`;
    if (ends[0] === 'error' && !blocked) yield `the turn of "${question}" failed`;
    if (ends[0] !== 'complete' || !question || blocked || (tools > 0 && temper === 'ignores results'))
      continue;
    const number = /Q(\d) \w+$/.exec(question)?.[1];
    if (!said.includes(`A${number}`)) yield `"${question}" is complete with "${said.trim()}"`;
  }
  for (const [number, { reason, text, toolCalls }] of asks) {
    if (reason !== 'complete' || (toolCalls.length > 0 && temper === 'ignores results')) continue;
    if (!text.includes(`A${number}`)) yield `ask ${number} is complete with "${text}"`;
  }
}

function* checkCall(
  { temper, steps }: Script,
  outcome: Outcome,
  { model, toolRuns }: Run,
): Generator<string> {
  const { history, playedMs, finished } = outcome;
  const actions = steps.filter((step) => typeof step === 'string');
  const twice = toolRuns.find((call, at) => toolRuns.indexOf(call) !== at);
  if (twice) yield `the tool ${twice} ran twice`;

  // The speaker is fed ahead, so a piece that it has in whole has played at least its first word.
  const words = history.split(' ');
  for (const [piece, text] of model.pieces.entries()) {
    const [first = '', last = ''] = text.split(' ');
    const whole = playedMs[piece] === PIECE_MS;
    if (whole && !words.includes(first)) yield `"${text}" played, but is not in the history`;
    if (words.includes(playedMs[piece] ? (whole ? '' : last) : first))
      yield `"${text}" is in the history unplayed`;
  }

  const silenced = actions.includes('interrupt');
  const filtered = temper === 'filters' && actions.includes('block');
  for (const [at, action] of actions.entries()) {
    const times = model.asked.get(`Q${at + 1}`);
    const control = ['interrupt', 'update', 'rotation', 'fault', 'finish'].includes(action);
    if (action === 'block' && (times ?? 0) > (filtered ? 1 + actions.length : 0))
      yield 'blocked text was sent';
    if (control || action === 'block' || silenced) continue;
    if (times === undefined) yield `Q${at + 1} never reached the model`;
    // Only newer input, or `interrupt`, may cost a question its answer.
    const newest = actions.every(
      (other, place) => place === at || /update|rotation|fault|finish/.test(other),
    );
    if (newest && temper !== 'ignores results' && !history.includes(`A${at + 1}`))
      yield `Q${at + 1} got no answer`;
  }
  if (finished === false && !filtered) yield 'finish() is false';
  if (finished && !silenced && model.streams.at(-1)?.cutShort) yield 'finish() is true with an answer owed';
  if (model.longestLullMs > MAX_LULL_MS + model.delayMs)
    yield `nothing happened for ${model.longestLullMs} ms`;
}

/** Leaves out each action that the fault does not need, and gives the script as a test would write it. */
export async function explain(script: Script): Promise<string> {
  for (let at = 0; at < script.steps.length && script.steps.length > 1; at += 2) {
    const [before = 0, after = 0] = [script.steps[at - 1], script.steps[at + 1]] as (number | undefined)[];
    const joined = at === 0 || at === script.steps.length - 1 ? [] : [before + after];
    const shorter = {
      ...script,
      steps: script.steps.toSpliced(Math.max(at - 1, 0), at === 0 ? 2 : 3, ...joined),
    };
    if ((await runScript(shorter)).faults.length > 0) return explain(shorter);
  }
  const { faults, log } = await runScript(script);
  return [`await runScript(${JSON.stringify(script)})`, ...faults, ...log.map((line) => `  ${line}`)].join(
    '\n',
  );
}
