import { BedrockRuntimeClient } from '@aws-sdk/client-bedrock-runtime';
import fc from 'fast-check';
import { tool, ToolRegistry } from 'sonic-hand';
import { TextAgent } from 'sonic-hand/agent';
import { ManualClock, type ConverseReply } from 'sonic-hand/emulators';
import { expect, it } from 'vitest';
import { AnswerText } from '../../src/agent/answer-text.js';
import { deferred } from '../../src/core/index.js';
import { collect } from '../support/streams.js';
import { askWeather, scripted, weather } from './support.js';

const PATIENT = { timeout: 30_000 };

it('calls a tool under its Nova-safe name, answers without its thinking, and carries a history on', async () => {
  const { agent, bedrock, bodies } = await scripted(
    [
      {
        user: 'Warm?',
        preamble: '<thinking>I need a tool.</thinking>\nOne moment. ',
        tools: [askWeather('Zürich')],
        assistant: ([result]) => `<thinking>Easy.</thinking> ${result?.city}: ${result?.celsius} < 30 🌤`,
      },
      { user: 'Thanks', assistant: 'Welcome.' },
    ],
    { system: 'Be brief.', tools: [weather] },
  );
  const events = await collect(agent.stream('Warm?'));
  const order = events.map(({ type }) => type).filter((type, at, all) => type !== all[at - 1]);
  expect(order).toEqual(['text', 'usage', 'tool-call', 'tool-result', 'text', 'usage', 'turn-end']);
  const { result } = events.at(-1) as any;
  expect(result).toMatchObject({
    text: 'One moment.\n\nZürich: 21 < 30 🌤',
    stopReason: 'end_turn',
    toolCalls: [{ name: 'get-weather', input: { city: 'Zürich' }, result: { ok: true } }],
  });
  expect(events.map((event) => (event.type === 'text' ? event.text : '')).join('')).toBe(result.text);
  const read = bodies().reduce((sum, body) => sum + Math.ceil(JSON.stringify(body).length / 4), 0);
  expect(result.usage.inputTokens).toBe(read);

  const next = await agent.run('Thanks', { history: result.history, system: 'Be kind.' });
  expect(next.history.map(({ text }) => text)).toEqual(['Warm?', result.text, 'Thanks', 'Welcome.']);
  expect(bodies().map(({ system }) => system[0].text)).toEqual(['Be brief.', 'Be brief.', 'Be kind.']);
  bedrock.verify();
});

it('hides thinking however the text is split', () => {
  const text = ' <thinking>a <b> </think</thinking>\n1 <2 <thin <thinking>x</thinking>ok <t';
  fc.assert(
    fc.property(fc.uniqueArray(fc.nat(text.length)), (cuts) => {
      const answer = new AnswerText();
      const starts = [0, ...cuts.sort((a, b) => a - b)];
      const shown = starts.map((start, at) => answer.push(text.slice(start, starts[at + 1])));
      expect(shown.join('') + answer.endReply()).toBe('1 <2 <thin ok <t');
    }),
    { seed: 1 },
  );
});

it('runs calls in parallel, and tells the model of each failure', async () => {
  const second = deferred();
  const tools = [
    weather,
    tool({ name: 'first', description: 'Waits', run: () => second.promise.then(() => 1) }),
    tool({
      name: 'second',
      description: 'Throws',
      run: () => (second.resolve(), Promise.reject(new Error('No'))),
    }),
  ];
  const calls = [
    { name: 'first' },
    { name: 'second' },
    { name: 'made_up' },
    askWeather(3),
    { name: 'get_weather', input: [1] },
  ];
  const assistant = (results: any[]) => results.map(({ result, error }) => result ?? error.code).join();
  const { agent, bodies } = await scripted([{ tools: calls, assistant }], { tools });
  expect((await agent.run('Go')).text).toBe('1,failed,unknown_tool,invalid_input,invalid_input');
  const statuses = bodies()[1].messages[2].content.map(({ toolResult }: any) => toolResult.status);
  expect(statuses).toEqual(['success', 'error', 'error', 'error', 'error']);
});

it('forces a choice only in the first request', async () => {
  const { agent, bodies } = await scripted(undefined, {
    tools: [weather],
    toolChoice: { name: 'get-weather' },
  });
  expect((await agent.run('Oslo')).toolCalls).toMatchObject([{ input: { city: 'Oslo' } }]);
  expect(bodies().map(({ toolConfig }) => toolConfig.toolChoice)).toEqual([
    { tool: { name: 'get_weather' } },
    undefined,
  ]);
});

it('stops a model that never stops calling', async () => {
  const again = (): ConverseReply => ({ tools: [askWeather('a'), askWeather('b')], assistant: again });
  const { agent, bedrock } = await scripted(again, { tools: [weather], maxToolCallsPerTurn: 3 });
  const { toolCalls, stopReason } = await agent.run('Go');
  expect(toolCalls.map(({ result }) => result.ok || result.error.code)).toEqual([
    true,
    true,
    true,
    'too_many_calls',
  ]);
  expect([stopReason, bedrock.calls.length]).toEqual(['too_many_calls', 3]);
});

it("keeps concurrent callers' tools and contexts apart", async () => {
  const me = tool({ name: 'me', description: 'Who', run: (_, { context }) => context });
  const tools = new ToolRegistry([me, weather]).use({
    filter: (found, who) => found === me || who === 'ann',
  });
  const { agent } = await scripted(
    (turn) => ({ tools: [{ name: 'me' }], assistant: ([who]) => `${who?.result} ${turn.tools.length}` }),
    { tools },
  );
  const results = await Promise.all(['ann', 'bob'].map((context) => agent.run('Who?', { context })));
  expect(results.map(({ text }) => text)).toEqual(['ann 2', 'bob 1']);
});

it('passes system tools through, beside its own', async () => {
  const search = { name: 'nova_grounding', input: { query: 'capital' }, output: { city: 'Oslo' } };
  const sources = ['https://example.com/a'];
  const { agent, bedrock, bodies } = await scripted(
    [
      {
        tools: [search],
        sources,
        assistant: ([found]) => ({ tools: [askWeather(found?.city)], assistant: 'Mild.' }),
      },
    ],
    { tools: [weather], systemTools: ['nova_grounding'] },
  );
  expect(await agent.run('Go')).toMatchObject({
    text: 'Mild.',
    sources,
    toolCalls: [{ input: { city: 'Oslo' } }],
  });
  expect(bodies()[1].messages[1].content).toMatchObject([
    { toolUse: { type: 'server_tool_use', input: search.input } },
    { toolResult: { content: [{ text: '{"city":"Oslo"}' }] } },
    { toolUse: { name: 'get_weather' } },
  ]);
  bedrock.verify();
});

it.each([
  'max_tokens',
  'stop_sequence',
  'guardrail_intervened',
  'content_filtered',
  'model_context_window_exceeded',
])('reports %s, and runs no call of that reply', async (stopReason) => {
  const step = { preamble: 'So <thinking>never closed', tools: [askWeather('a')], stopReason };
  const { agent } = await scripted([step], { tools: [weather] });
  expect(await agent.run('Go')).toMatchObject({ text: 'So', stopReason, toolCalls: [] });
});

it.each<[ConverseReply, string]>([
  [{ stopReason: 'malformed_tool_use' }, 'service'],
  [{ stopReason: 'malformed_model_output' }, 'service'],
  [{ stopReason: 'tool_use' }, 'service'],
  [{ stopReason: 'something_new' }, 'service'],
  [{ fail: 'end' }, 'connection'],
  [{ fail: 'throttling' }, 'throttled'],
  [{ fail: 'model-stream-error' }, 'service'],
  [{ fail: 'access-denied' }, 'access_denied'],
  [{ fail: 'tcp-reset' }, 'connection'],
])('fails on %j', async (step, code) => {
  const { agent } = await scripted(() => ({ assistant: 'Half an ans', ...step }));
  await expect(agent.run('Go')).rejects.toMatchObject({ name: 'SonicHandError', code });
});

it.each(['timeout', 'aborted', 'closed', 'break'])('lets go of a stalled stream: %s', async (code) => {
  const clock = new ManualClock();
  const stop = new AbortController();
  const { agent, bedrock } = await scripted([{ assistant: 'Hm', fail: 'stall' }], { clock });
  const events = agent.stream('Go', { signal: stop.signal });
  expect((await events.next()).value).toEqual({ type: 'text', text: 'Hm' });
  if (code === 'break') await events.return?.();
  else {
    const next = events.next().catch((error) => error);
    if (code === 'aborted') stop.abort();
    if (code === 'closed') await agent.close();
    if (code === 'timeout') await clock.advance(60_000);
    expect(await next).toMatchObject({ code });
  }
  await expect.poll(() => bedrock.connections, PATIENT).toBe(0);
  expect(clock.pending).toBe(0);
});

it('aborts running tools at a break', async () => {
  const started = deferred<AbortSignal>();
  const slow = tool({
    name: 'slow',
    description: 'Hangs',
    run: (_, { signal }) => (started.resolve(signal), new Promise(() => {})),
  });
  const { agent } = await scripted([{ tools: [{ name: 'slow' }, askWeather('a')] }], {
    tools: [slow, weather],
  });
  for await (const { type } of agent.stream('Go')) if (type === 'tool-result') break;
  expect((await started.promise).aborted).toBe(true);
});

it.each([
  ['us-west-2', 'us'],
  ['eu-north-1', 'eu'],
  ['ap-northeast-1', 'jp'],
  ['ap-south-1', 'global'],
])('in %s uses the profile %s', async (region, prefix) => {
  const { agent, bedrock } = await scripted(undefined, { region });
  expect((await agent.run('hi')).text).toBe('You said hi');
  expect(bedrock.calls[0]?.target).toBe(`${prefix}.amazon.nova-2-lite-v1:0`);
});

it('mends a history that Bedrock would refuse', async () => {
  const { agent } = await scripted((turn) => ({ assistant: `${turn.history.length} ${turn.text}` }));
  const history = [
    { role: 'assistant', text: 'Hello!' },
    { role: 'user', text: 'a' },
    { role: 'assistant', text: ' ' },
  ] as const;
  expect((await agent.run('b', { history })).text).toBe('2 a\nb');
});

it("refuses bad input, and leaves the user's client open", async () => {
  const { agent, bedrock } = await scripted();
  const code = 'invalid_argument';
  await expect(agent.run(' ')).rejects.toMatchObject({ code });
  await expect(agent.run('a', { history: [{ role: 'system' }] as any })).rejects.toMatchObject({ code });
  const client = new BedrockRuntimeClient(bedrock.clientOptions);
  for (const options of [
    { maxToolCallsPerTurn: 0 },
    { timeoutMs: NaN },
    { endpoint: 'x' },
    { system: ['Be brief.'] as never },
    { inference: { stopSequences: 'END' as never } },
    { client: {} as never },
    { client, region: 'a' },
  ]) {
    expect(() => new TextAgent(options)).toThrow(expect.objectContaining({ code }));
  }
  const first = new TextAgent({ client });
  await first.close();
  await expect(first.run('a')).rejects.toMatchObject({ code: 'closed' });
  expect((await new TextAgent({ client }).run('a')).text).toBe('You said a');
  expect(bedrock.calls).toHaveLength(1);
});
