import { endConversationTool, handoff, NovaSonicSession, tool } from 'sonic-hand';
import { fakeSpeech, ManualClock, type ScriptTurn } from 'sonic-hand/emulators';
import type { MemoryExchange } from 'sonic-hand/memory';
import { describe, expect, test, vi } from 'vitest';
import { answers, call, emulator, hears, numbered, numbersIn, speaks, until } from '../support/session.js';

const SORRY = "Sorry, I can't help with that.";
const echo = ({ text, injected }: ScriptTurn) => (injected ? undefined : { assistant: `You said ${text}.` });
const logger = () => ({ debug() {}, warn: vi.fn() });
const warned = (log: ReturnType<typeof logger>) => log.warn.mock.calls.join('\n');
const sleep = (clock: ManualClock, ms: number) => new Promise<void>((resolve) => clock.after(ms, resolve));

function store(saved: MemoryExchange[] = []) {
  return {
    saved,
    load: async () => ({ messages: saved.flatMap(({ messages }) => messages) }),
    append: async (_, exchange) => void saved.push(exchange),
    forget: async () => {},
  };
}

describe("the service's content filter", () => {
  test.each(['typed', 'spoken'])('fails a %s turn, and the call goes on without its words', async (kind) => {
    const memory = { store: store(), user: 'ann' };
    const script = (turn: ScriptTurn) => (turn.typed ? echo(turn) : { user: 'forbidden', assistant: 'No.' });
    const { session, bedrock, clock, of } = await call({ memory }, { script, contentFilter: /forbidden/ });
    const refused = await clock.runUntil(session.ask(kind === 'typed' ? 'forbidden' : fakeSpeech()));
    expect(refused).toMatchObject({ text: SORRY, reason: 'error', blocked: true });
    expect((await clock.runUntil(session.ask('hello'))).text).toBe('You said hello.');
    expect(await clock.runUntil(session.finish())).toBe(false);
    expect(of('turn-end')[0]).toMatchObject({ reason: 'error', failure: 'content-filter' });
    expect(bedrock.streams).toHaveLength(2);
    expect(JSON.stringify([session.history, memory.store.saved])).not.toContain('forbidden');
  });

  test('that refuses stored history costs only the newest exchanges', async () => {
    const said = (text: string) => [
      { role: 'user', text },
      { role: 'assistant', text: 'OK.' },
    ];
    const messages = ['first', 'second', 'forbidden', 'fourth', 'fifth'].flatMap(said);
    const memory = { store: store([{ messages }] as never), user: 'ann' };
    const clock = new ManualClock();
    const bedrock = await emulator({ clock, script: echo, contentFilter: /forbidden/ });
    const session = await NovaSonicSession.connect({ ...bedrock.clientOptions, clock, memory });
    await clock.runUntil(
      until(() => bedrock.streams[2]?.sampleCount),
      1,
    );
    expect((await clock.runUntil(session.ask('hello'))).text).toBe('You said hello.');
    expect(bedrock.streams[2]?.history).toEqual([...said('first'), ...said('second')]);
    await session.close();
  });

  test.each([false, true])(
    'that refuses the system prompt ends the call, and says so (asked: %s)',
    async (asked) => {
      const clock = new ManualClock();
      const bedrock = await emulator({ clock, script: echo, contentFilter: /forbidden/ });
      const talk = async () => {
        const history = [{ role: 'user' as const, text: 'Hello' }];
        const session = await NovaSonicSession.connect({
          ...bedrock.clientOptions,
          clock,
          system: 'forbidden',
          history,
        });
        await (asked ? session.ask('hi') : session.closed);
      };
      await expect(clock.runUntil(talk(), 1)).rejects.toThrow(/content filters.*system prompt/);
    },
  );

  test("that refuses an update's prompt leaves the call with its old prompt and all its history", async () => {
    const log = logger();
    const { session, bedrock, clock } = await call(
      { system: 'Old.', logger: log },
      { script: echo, contentFilter: /forbidden/ },
    );
    await clock.runUntil(session.ask('hello'));
    await session.update({ system: 'forbidden' }).catch(() => {});
    await clock.runUntil(
      until(() => bedrock.streams.slice(1).find(({ system }) => system === 'Old.')?.sampleCount),
      1,
    );
    expect(bedrock.streams.at(-1)?.history).toHaveLength(2);
    expect(warned(log)).toContain('undone');
  });

  test.each(['update', 'handoff'])('that refuses the prompt of an %s blames no question', async (cause) => {
    const transfer = tool({
      name: 'go',
      description: 'Transfers',
      run: () => handoff({ system: 'forbidden' }),
    });
    const script = (turn: ScriptTurn) => {
      if (turn.injected) return { assistant: `Told ${turn.injected.kind}.` };
      return turn.text === 'go' ? { tools: [{ name: 'go' }] } : echo(turn);
    };
    const { session, clock } = await call({ tools: [transfer] }, { script, contentFilter: /forbidden/ });
    if (cause === 'update') await session.update({ system: 'forbidden' });
    else expect((await clock.runUntil(session.ask('go'), 1)).text).toBe('Told result.');
    expect((await clock.runUntil(session.ask('hello'), 1)).text).toBe('You said hello.');
  });

  test('that refuses a filler loses no result, and that filler is not tried again', async () => {
    const slow = tool({ name: 'slow', description: 'Slow', filler: 'Wait.', run: () => sleep(clock, 3000) });
    const script = ({ injected }: ScriptTurn) =>
      injected ? { assistant: 'Done.' } : { tools: [{ name: 'slow' }], assistant: 'Done again.' };
    const { session, bedrock, clock } = await call(
      { tools: [slow] },
      { script, contentFilter: /still working/ },
    );
    expect(await clock.runUntil(session.ask('go'))).toMatchObject({ text: 'Done.', reason: 'complete' });
    expect((await clock.runUntil(session.ask('again'))).text).toBe('Done again.');
    expect(bedrock.streams).toHaveLength(2);
  });
});

describe('while new streams are throttled', () => {
  const transfer = tool({
    name: 'transfer',
    description: 'Transfers',
    run: () => handoff({ system: 'New.' }),
  });
  const script = (turn: ScriptTurn) =>
    turn.text === 'transfer' ? { tools: [{ name: 'transfer' }] } : (echo(turn) ?? { assistant: 'Hello.' });
  const begin = {
    rotation: () => {},
    'forced rotation': () => {},
    update: (s) => s.update({ system: 'New.' }),
    handoff: (s) => s.sendText('transfer'),
  };
  const rotations = {
    rotation: { afterMs: 5000, forceAfterMs: 400_000 },
    'forced rotation': { afterMs: 4000, forceAfterMs: 5000 },
  };

  test.each(Object.keys(begin))('a %s keeps the old stream, and moves afterwards', async (cause) => {
    const { session, stream, bedrock, clock, of } = await call(
      { tools: [transfer], rotation: rotations[cause] },
      { script },
    );
    bedrock.refuseNext('throttling', 13);
    void begin[cause](session);
    await clock.runUntil(sleep(clock, 50_000), 100);
    expect((await clock.runUntil(session.ask('hello'))).text).toBe('You said hello.');
    expect(stream.ending).toBeUndefined();
    await clock.runUntil(
      until(() => of('reconnect')[0]),
      100,
    );
    expect(of('reconnect')[0]?.reason).toBe(cause.includes('rotation') ? 'rotation' : 'update');
  });

  test.each(['update', 'handoff'])('at the quota, a %s closes the old stream first', async (cause) => {
    const { session, bedrock, clock, of } = await call(
      { tools: [transfer] },
      { script, limits: { streams: 1 } },
    );
    void begin[cause](session);
    await until(() => of('reconnect')[0]);
    expect(bedrock.streams.at(-1)?.system).toBe('New.');
    expect(clock.now()).toBe(0);
  });

  test('the old agent asks the caller to wait for a handoff', async () => {
    const { session, bedrock, clock, said } = await call(
      { tools: [transfer] },
      { script: (turn) => (turn.injected ? undefined : script(turn)) },
    );
    bedrock.refuseNext('throttling', 13);
    await session.sendText('transfer');
    await clock.runUntil(
      until(() => said()[1]),
      5,
    );
    expect(said()[1]).toBe('assistant: One moment, please.');
  });

  test('a refusal that lasts is taken for the quota', async () => {
    const { session, stream, bedrock, clock } = await call({}, { script });
    bedrock.refuseNext('throttling', 19);
    await clock.runUntil(session.update({ system: 'New.' }), 100);
    expect(stream.ending?.reason).toBe('complete');
    expect(bedrock.streams.at(-1)?.system).toBe('New.');
  });
});

describe('after a stream has failed', () => {
  test('a question is answered when a long outage ends', async () => {
    const { session, stream, bedrock, clock } = await call({}, { script: echo });
    bedrock.refuseNext('unavailable', 22);
    stream.fail('internal');
    expect((await clock.runUntil(session.ask('hello'), 50)).text).toBe('You said hello.');
  });

  test('the call ends if no stream opens for two minutes', async () => {
    const { session, stream, bedrock, clock } = await call({}, { script: echo });
    bedrock.refuseNext('unavailable', 1000);
    stream.fail('internal');
    await expect(clock.runUntil(session.closed, 100)).rejects.toThrow(/Gave up after/);
    expect(clock.now()).toBeGreaterThanOrEqual(120_000);
    expect(session.ending).toBe('error');
  });
});

describe('a goodbye', () => {
  async function sayingGoodbye() {
    const made = await call({ tools: [endConversationTool()] });
    const { stream, sync, pass } = made;
    hears(stream, 'bye');
    stream.sendToolUse('end_conversation');
    await stream.waitFor(({ toolResults }) => toolResults[0]);
    speaks(stream, 'Goodbye, and have a nice day.', 3000);
    await sync();
    await pass(1000);
    stream.send('userSpeechStart', { inputAudioOffsetMs: 1000 });
    stream.sendInterruption();
    await sync();
    await pass(4000);
    stream.send('userSpeechEnd', { inputAudioOffsetMs: 5000 });
    await sync();
    return made;
  }

  test('is called off by words', async () => {
    const { session, stream, sync, pass } = await sayingGoodbye();
    hears(stream, 'no wait');
    answers(stream, 'Yes?');
    await sync();
    await pass(40_000);
    expect(session.ending).toBeUndefined();
  });

  test('is not called off by noise', async () => {
    const { session, pass } = await sayingGoodbye();
    await pass(4000);
    expect(session.ending).toBe('goodbye');
  });
});

test.each([2000, 8000])('noise every %i ms does not restart the wait for a quiet user', async (everyMs) => {
  const { stream, sync, pass, of } = await call({ idle: { afterMs: 15_000 } });
  for (let atMs = 0; atMs < 16_000; atMs += everyMs) {
    stream.send('userSpeechStart', { inputAudioOffsetMs: atMs + 100 });
    stream.send('userSpeechEnd', { inputAudioOffsetMs: atMs + 400 });
    await sync();
    await pass(everyMs);
  }
  expect(of('idle')).toHaveLength(1);
  expect(await stream.waitFor(({ typed }) => typed[0])).toContain('still there');
});

describe('update', () => {
  test('that a tool awaits is applied within 5 s', async () => {
    const run = () => session.update({ voice: 'amy' }).then(() => clock.now());
    const script = ({ injected }: ScriptTurn) =>
      injected ? { assistant: 'Done.' } : { tools: [{ name: 'change' }] };
    const tools = [tool({ name: 'change', description: 'Changes the voice', run })];
    const { session, bedrock, clock } = await call({ tools }, { script });
    const { text, toolCalls } = await clock.runUntil(session.ask('go'), 5);
    expect(toolCalls[0]?.result.output).toBeLessThan(5000);
    expect(bedrock.streams.at(-1)?.voice).toBe('amy');
    expect(text).toBe('Done.');
  });

  test.each([{ credentials: { accessKeyId: 'new', secretAccessKey: 'new' } }, { region: 'eu-north-1' }])(
    'refuses %j, which it cannot apply',
    async (changes) => {
      const { session } = await call();
      await expect(session.update(changes as never)).rejects.toThrow(/cannot change during a session/);
    },
  );

  test("takes the session's own AWS options, spread in", async () => {
    const { session, bedrock } = await call();
    await session.update({ ...structuredClone(bedrock.clientOptions), system: 'New.' });
    expect(bedrock.streams[1]?.system).toBe('New.');
  });
});

describe('a tool', () => {
  test('that ignores its signal at close is not reported as cancelled', async () => {
    const log = logger();
    const pay = tool({ name: 'pay', description: 'Pays', run: () => sleep(clock, 2000) });
    const { session, stream, clock, sync, of, eventsDone } = await call({ tools: [pay], logger: log });
    stream.sendToolUse('pay');
    await sync();
    await Promise.all([session.close(), eventsDone]);
    await clock.advance(2000);
    expect(of('tool-result')[0]?.result.error.message).toContain('may or may not have taken effect');
    expect(warned(log)).toMatch(/pay still ran/);
  });

  test('that throws is named in a warning', async () => {
    const log = logger();
    const broken = tool({ name: 'broken', description: 'Throws', run: (input: any) => input.no.such });
    const { stream } = await call({ tools: [broken], logger: log });
    stream.sendToolUse('broken');
    await stream.waitFor(({ toolResults }) => toolResults[0]);
    expect(warned(log)).toMatch(/broken threw TypeError: .*such/);
  });
});

test('half-duplex does not mute a recording that follows a reply', async () => {
  const { session, stream, clock } = await call(
    { halfDuplex: true },
    { script: () => ({ user: 'hi', assistant: 'Yes.' }) },
  );
  await clock.runUntil(session.ask(fakeSpeech()));
  expect((await clock.runUntil(session.ask([fakeSpeech(), ...numbered(3)]))).text).toBe('Yes.');
  expect(numbersIn(stream.audio).slice(-3)).toEqual([1, 2, 3]);
});

test.each([700, 1200, 1700])('a result that comes after a question at %i ms is still told', async (atMs) => {
  const pay = tool({ name: 'pay', description: 'Pays', filler: 'Wait.', run: () => sleep(clock, 1300) });
  const script = (turn: ScriptTurn) =>
    turn.text === 'pay' ? { tools: [{ name: 'pay' }], assistant: 'Paid.' } : echo(turn);
  const { session, clock } = await call({ tools: [pay] }, { script, timing: 'real' });
  await session.sendText('pay');
  await clock.runUntil(sleep(clock, atMs), 5);
  expect((await clock.runUntil(session.ask('hello'), 5)).text).toContain('You said hello.');
  await clock.runUntil(session.finish(), 5);
  expect(JSON.stringify(session.history)).toContain('Paid.');
});

test('typed text moves to a new stream if the model never answers what came before it', async () => {
  const script = ({ text }: ScriptTurn) => (text === 'first' ? {} : { assistant: 'Yes.' });
  const { session, clock, pass } = await call({}, { script });
  await session.sendText('first');
  await pass(1000);
  expect((await clock.runUntil(session.ask('hello?'))).text).toBe('Yes.');
  expect(clock.now()).toBeLessThan(8000);
});

test.each([
  ['closed', (session: NovaSonicSession) => session.close()],
  ['finished', (session: NovaSonicSession) => session.finish()],
])('a session has an id, and the ending "%s"', async (ending, end) => {
  const { session, clock } = await call();
  expect(session.id).toMatch(/^[\da-f-]{36}$/);
  expect(session.ending).toBeUndefined();
  await clock.runUntil<unknown>(end(session));
  expect(session.ending).toBe(ending);
});
