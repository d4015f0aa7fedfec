import fc from 'fast-check';
import { accessControl, tool, ToolRegistry, type AccessOptions, type AccessRecord } from 'sonic-hand';
import { ManualClock } from 'sonic-hand/emulators';
import { describe, expect, test, vi } from 'vitest';

type Caller = { scopes: string[]; tenant?: string };
const clerk = { context: { scopes: ['staff'], tenant: 'north' } };
const manager = { context: { scopes: ['staff', 'pay'], tenant: 'north' } };

function guarded(options: Partial<AccessOptions<Caller>> = {}, output: () => unknown = () => 'done') {
  const run = vi.fn(output);
  const records: AccessRecord[] = [];
  const registry = new ToolRegistry<Caller>([
    tool({ name: 'find', description: 'Finds', scopes: ['staff'], run }),
    tool({ name: 'raise', description: 'Raises', scopes: ['staff', 'pay'], run }),
  ]).use(
    accessControl({
      scopes: ({ scopes }) => scopes,
      tenant: ({ tenant }) => tenant,
      redact: { salary: 'pay', homeAddress: ['staff', 'pay'] },
      audit: (record) => records.push(record),
      ...options,
    }),
  );
  return { registry, run, records };
}

test('a caller who lacks a scope neither sees nor calls the tool, and each decision is recorded once', async () => {
  const { registry, run, records } = guarded();
  expect(await registry.list(clerk)).toMatchObject([{ name: 'find' }]);
  expect(await registry.call('raise', {}, { ...clerk, callId: 'c1' })).toMatchObject({
    error: { code: 'unknown_tool', message: 'There is no tool "raise". The tools are: find.' },
  });
  expect(run).not.toHaveBeenCalled();
  expect(await registry.call('raise', {}, { ...manager, callId: 'c2' })).toEqual({
    ok: true,
    output: 'done',
  });
  const denied = { tool: 'raise', allowed: false, reason: 'missing_scope', ...clerk.context };
  const listed = [
    { action: 'list', tool: 'find', allowed: true, ...clerk.context },
    { action: 'list', ...denied },
  ];
  expect(records).toEqual([
    ...listed,
    { action: 'call', callId: 'c1', ...denied },
    ...listed,
    { action: 'call', callId: 'c2', tool: 'raise', allowed: true, ...manager.context },
  ]);
});

test('a tool with scopes is closed where nothing checks them', async () => {
  const run = vi.fn();
  const registry = new ToolRegistry([tool({ name: 'raise', description: 'Raises', scopes: ['pay'], run })]);
  registry.use({ filter: () => true });
  await expect(registry.list()).rejects.toThrow(/accessControl/);
  expect(await registry.call('raise', {})).toMatchObject({ error: { code: 'access_denied' } });
  expect(JSON.stringify(await registry.call('other', {}))).not.toContain('raise');
  expect(run).not.toHaveBeenCalled();
});

test("a policy gets the context's tenant beside the model's input", async () => {
  const { registry } = guarded({
    policy: ({ action, input, tenant }) => action === 'list' || (input as Caller).tenant === tenant,
  });
  expect(await registry.call('find', { tenant: 'north' }, clerk)).toMatchObject({ ok: true });
  expect(await registry.call('find', { tenant: 'south' }, clerk)).toMatchObject({
    error: { code: 'access_denied' },
  });
});

const fail = () => {
  throw new Error('SECRET');
};
const failures = {
  throws: fail,
  rejects: () => Promise.reject(new Error('SECRET')),
  hangs: () => new Promise(() => {}),
};

test.each([
  ...['scopes', 'policy', 'audit'].flatMap((hook) =>
    Object.entries(failures).map(([how, run]) => [`${hook} ${how}`, { [hook]: run }] as const),
  ),
  ...['deny', 1, {}, undefined, false].map(
    (answer) => [`policy gives ${JSON.stringify(answer)}`, { policy: () => answer }] as const,
  ),
  ['scopes gives a string', { scopes: () => 'staffing' }],
  ['tenant throws', { tenant: fail }],
  ['tenant is missing', { tenant: () => undefined }],
  ['tenant is empty', { tenant: () => '' }],
])('denies when %s', async (_, options) => {
  const clock = new ManualClock();
  const { registry, run, records } = guarded({ ...(options as object), clock });
  expect(await clock.runUntil(registry.list(manager), 1000)).toEqual([]);
  const result = await clock.runUntil(registry.call('find', {}, manager), 1000);
  expect([result.ok, run.mock.calls, records.filter(({ allowed }) => allowed)]).toEqual([false, [], []]);
  expect(JSON.stringify([result, records])).not.toContain('SECRET');
});

test('a call that cannot be recorded does not run, and a result that cannot is withheld', async () => {
  for (const [failing, runs] of [
    ['call', 0],
    ['result', 1],
  ] as const) {
    const { registry, run } = guarded({ audit: ({ action }) => action === failing && fail() }, () => ({
      salary: 1,
    }));
    expect(await registry.call('find', {}, clerk)).toMatchObject({ error: { code: 'access_denied' } });
    expect(run).toHaveBeenCalledTimes(runs);
  }
});

test('a cache that was added first still runs inside access control', async () => {
  let cached: unknown;
  const registry = new ToolRegistry<Caller>([
    tool({ name: 'find', description: 'Finds', run: () => ({ salary: 1 }) }),
  ])
    .use(async (_, next) => (cached ??= await next()))
    .use(accessControl({ scopes: ({ scopes }) => scopes, redact: { salary: 'pay' } }));
  const outputs = [];
  for (const caller of [manager, clerk, manager]) outputs.push(await registry.call('find', {}, caller));
  expect(outputs).toMatchObject([1, '[redacted]', 1].map((salary) => ({ output: { salary } })));
});

describe('redaction', () => {
  const salary = 'SECRET';
  const masked = { salary: '[redacted]' };
  class Row {
    salary = salary;
  }
  const cycle: Record<string, unknown> = { salary };
  cycle.self = cycle;

  test.each([
    ['arrays', [[{ id: 1, salary: { net: salary } }]], [[{ id: 1, ...masked }]]],
    ['maps and sets', new Set([new Map([['salary', salary]])]), [masked]],
    ['instances', new Row(), masked],
    ['toJSON', { row: { toJSON: () => ({ salary }) } }, { row: masked }],
    ['cycles', cycle, { ...masked, self: '[circular]' }],
    [
      'other spellings',
      { HOME_ADDRESS: salary, 'staff.Salary': salary },
      { HOME_ADDRESS: '[redacted]', 'staff.Salary': '[redacted]' },
    ],
    [
      'JSON in text',
      { text: '{"id":1,"sal\\u0061ry":"SECRET"}' },
      { text: '{"id":1,"salary":"[redacted]"}' },
    ],
    ['a repeated key', '{"a":{"salary":"SECRET"},"a":1}', '{"a":1}'],
    [
      'JSON in prose',
      ['Found: {"salary": "SECRET"}', 'The salary is private.'],
      ['[redacted]', 'The salary is private.'],
    ],
    ['cut JSON', '{"a":"x\\nsalary: SECRET', '[redacted]'],
    ['labels', ['**Home address**: SECRET', '<salary>SECRET</salary>'], ['[redacted]', '[redacted]']],
    ['a returned error', new Error('bad salary=SECRET'), { error: '[redacted]' }],
  ])('reaches into %s', async (_, value, output) => {
    const { registry, records } = guarded({}, () => value);
    expect(await registry.call('find', { salary }, clerk)).toEqual({ ok: true, output });
    expect(JSON.stringify(records)).not.toContain(salary);
    expect(await registry.call('find', {}, manager)).toEqual({ ok: true, output: value });
  });

  test('holds under any nesting, and names the field in the record', async () => {
    const wrap = fc.constantFrom<(value: unknown) => unknown>(
      (value) => [1, value],
      (value) => ({ value }),
      (value) => Object.fromEntries([['__proto__', value]]),
      (value) => ({ toJSON: () => [value] }),
      (value) => JSON.stringify(value),
      (value) => `Row: ${JSON.stringify(value)}`,
    );
    const property = fc.asyncProperty(fc.array(wrap, { maxLength: 7 }), async (wraps) => {
      const { registry, records } = guarded({}, () =>
        wraps.reduce((value: unknown, next) => next(value), { salary }),
      );
      expect(JSON.stringify(await registry.call('find', {}, clerk))).not.toContain(salary);
      expect(records.at(-1)).toMatchObject({ action: 'result', reason: 'redacted', fields: ['salary'] });
    });
    await fc.assert(property, { seed: 7, numRuns: 200 });
  });

  test.each([fail, () => ({ toJSON: fail })])(
    'withholds an error from those who may not see all',
    async (run) => {
      const audit = vi.fn();
      const result = await guarded({ audit }, run).registry.call('find', {}, clerk);
      expect(result).toEqual({
        ok: false,
        error: { code: 'failed', message: 'find failed. The reason is withheld from this caller.' },
      });
      expect(audit.mock.lastCall).toMatchObject([
        { reason: 'error_withheld' },
        { error: new Error('SECRET') },
      ]);
      expect(await guarded({}, fail).registry.call('find', {}, manager)).toMatchObject({
        error: { message: 'SECRET' },
      });
    },
  );
});

test.each([
  [{ scopes: undefined }, /needs scopes/],
  [{ polcy: () => false }, /"polcy"/],
  [{ policy: false }, /function/],
  [{ redact: ['salary'] }, /map field names/],
  [{ redact: new Map([['salary', 'pay']]) }, /map field names/],
  [{ redact: { salary: [] } }, /has none/],
  [{ redact: { 'staff.salary': 'pay' } }, /any depth/],
])('refuses the mistake in %o', (options, message) => {
  expect(() => guarded(options as object)).toThrow(message);
});

test.each([{ scopes: 'pay' }, { scope: ['pay'] }, { scopes: [''] }])('tool() refuses %j', (wrong) => {
  expect(() => tool({ name: 'a', description: 'A', run() {}, ...(wrong as object) })).toThrow(
    /list of names/,
  );
});
