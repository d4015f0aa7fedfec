import fc from 'fast-check';
import { SonicHandError, tool, ToolRegistry, type ToolCall } from 'sonic-hand';
import { ManualClock } from 'sonic-hand/emulators';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { resultJson } from '../../src/tools/index.js';

const double = tool({
  name: 'double-it',
  description: 'Doubles',
  input: z.object({ n: z.number().default(4) }),
  run: ({ n }) => n * 2,
});
const running = (run: (input: any, call: ToolCall<any>) => unknown, parts = {}) =>
  new ToolRegistry([tool({ name: 'work', description: 'Works', run, ...parts })]);
const failed = (code: string, message: RegExp) => ({
  ok: false,
  error: { code, message: expect.stringMatching(message) },
});

describe('call', () => {
  const registry = new ToolRegistry([double]);

  test.each([[{ n: 4 }], ['{"n":4}'], [JSON.stringify('{"n":4}')], [''], [undefined]])(
    'takes %j',
    async (input) => {
      expect(await registry.call('double_it', input)).toEqual({ ok: true, output: 8 });
    },
  );

  test.each([['{"n":'], ['[1]'], [7], [{ n: 'four' }]])('says what is wrong with %j', async (input) => {
    expect(await registry.call('double-it', input)).toEqual(
      failed('invalid_input', /n: .*number|one JSON object/),
    );
  });

  test('lists the tools that exist for an unknown one', async () => {
    expect(await registry.call('constructor', {})).toEqual(failed('unknown_tool', /are: double_it/));
  });

  test('checks plain JSON Schema', async () => {
    const input = { type: 'object', properties: { n: { type: 'integer', minimum: 1 } }, required: ['n'] };
    const plain = running(({ n }) => n, { input });
    expect(await plain.call('work', { n: 2 })).toEqual({ ok: true, output: 2 });
    expect(await plain.call('work', { n: 0 })).toEqual(failed('invalid_input', /n: 0 is less than 1/));
  });

  test.each([
    [new Error('no stock'), 'failed'],
    ['no stock', 'failed'],
    [new SonicHandError('access_denied', 'no stock'), 'access_denied'],
  ])('turns the throw of %s into a result', async (thrown, code) => {
    expect(await running(() => Promise.reject(thrown)).call('work', {})).toEqual(failed(code, /no stock/));
  });

  test('times out, and fires the signal of the tool', async () => {
    const clock = new ManualClock();
    let signal!: AbortSignal;
    const slow = running((_, call) => new Promise(() => (signal = call.signal)), { timeoutMs: 500 });
    expect(await clock.runUntil(slow.call('work', {}, { clock }))).toEqual(failed('timeout', /500 ms/));
    expect([signal.aborted, clock.now(), clock.pending]).toEqual([true, 500, 0]);
  });

  test('does not run a call that is already aborted', async () => {
    const run = vi.fn();
    expect(await running(run).call('work', {}, { signal: AbortSignal.abort() })).toEqual(
      failed('aborted', /cancelled/),
    );
    await new ManualClock().advance(0);
    expect(run).not.toHaveBeenCalled();
  });
});

describe('middleware', () => {
  test('wraps calls, first added outermost, and may change input and output', async () => {
    const registry = new ToolRegistry([double])
      .use(async ({ context }, next) => `${context}:${await next()}`)
      .use({ call: ({ input }: any, next) => next({ n: input.n + 1 }) });
    expect(await registry.call('double_it', { n: 1 }, { context: 'me' })).toEqual({
      ok: true,
      output: 'me:4',
    });
  });

  test('hides a tool from the list, from calls and from error messages', async () => {
    const registry = running(() => 1)
      .add(double)
      .use({ filter: async ({ name }, context) => name === 'work' || context === 'admin' });
    expect((await registry.list({ context: 'admin' })).map(({ name }) => name)).toEqual([
      'work',
      'double-it',
    ]);
    expect((await registry.list({ context: 'guest' })).map(({ name }) => name)).toEqual(['work']);
    expect(await registry.call('double_it', {}, { context: 'guest' })).toEqual(
      failed('unknown_tool', /are: work\.$/),
    );
  });
});

test('two tools that the model could not tell apart are refused', () => {
  const twin = tool({ name: 'double_it', description: 'Also', run: () => 0 });
  expect(() => new ToolRegistry([double, twin])).toThrow(/"double-it" and "double_it"/);
});

describe('a result for the model', () => {
  const sent = (output: unknown) => JSON.parse(resultJson({ ok: true, output }));

  test('is always one object', () => {
    const anything = fc.anything({ withBigInt: true, withMap: true, withSet: true, withDate: true });
    fc.assert(
      fc.property(anything, (output) => void expect(resultJson({ ok: true, output })).toMatch(/^\{.*\}$/s)),
      { seed: 1 },
    );
    expect([sent('OK'), sent([1]), sent(undefined)]).toEqual([
      { result: 'OK' },
      { result: [1] },
      { result: null },
    ]);
  });

  test('marks a cycle, and keeps a value that only appears twice', () => {
    const shared = { n: 1n };
    const output: any = { a: shared, b: new Map([['c', shared]]) };
    output.b.set('loop', output);
    expect(sent(output)).toEqual({ a: { n: '1' }, b: { c: { n: '1' }, loop: '[circular]' } });
  });

  test.each(['x', '"', '語', '😀'])('is cut to 32 KB, and says so: %s', (character) => {
    const json = resultJson({ ok: true, output: character.repeat(100_000) });
    expect(Buffer.byteLength(json)).toBeLessThanOrEqual(32_000);
    expect(JSON.parse(json)).toMatchObject({
      truncated: true,
      beginning: expect.stringContaining(character),
    });
  });

  test('says that the tool ran when its output cannot be written', () => {
    const toJSON = () => {
      throw new Error('closed cursor');
    };
    expect(sent({ toJSON }).error.message).toMatch(/tool ran.*closed cursor/);
  });
});

test.each<[string, () => unknown]>([
  ['no definition', () => tool(undefined as never)],
  ['one tool in place of a list', () => new ToolRegistry(double as never)],
  ['no middleware', () => new ToolRegistry().use(undefined as never)],
  ['a misspelt hook', () => new ToolRegistry().use({ filters: () => false } as never)],
  ['a list of middleware', () => new ToolRegistry().use([() => 1] as never)],
])('refuses %s', (_, mistake) => {
  expect(mistake).toThrow(expect.objectContaining({ code: 'invalid_argument' }));
});

test("does not take a tool's own timeout for the call's", async () => {
  const tools = running(() => Promise.reject(new SonicHandError('timeout', 'The oven is slow.')));
  expect(await tools.call('work', {})).toEqual(failed('failed', /oven/));
});
