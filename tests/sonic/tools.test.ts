import { context, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { endConversationTool, tool } from 'sonic-hand';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { answers, call, hears, record, until } from '../support/session.js';

const stuck = tool({
  name: 'stuck',
  description: 'Slow',
  filler: 'One moment.',
  run: () => new Promise(() => {}),
});
const quick = tool({ name: 'quick', description: 'Fast', filler: 'One moment.', run: () => 'secret output' });

describe('a filler', () => {
  test("is spoken for a slow tool, within its turn, and is not the user's", async () => {
    const { stream, sync, pass, said, of } = await call({ tools: [stuck] });
    hears(stream, 'go');
    stream.sendToolUse('stuck');
    await sync();
    await pass(1000);
    expect(await stream.waitFor(({ typed }) => typed[0])).toContain('"One moment."');
    answers(stream, 'One moment.');
    await sync();
    await pass(10_000);
    expect([said(), of('turn-end')]).toEqual([['user: go', 'assistant: One moment.'], []]);
  });

  test.each([
    ['a fast tool', 'quick', 'auto'],
    ['a forced choice', 'stuck', 'any'],
  ] as const)('is not spoken for %s', async (_, name, toolChoice) => {
    const { session, stream, sync, pass } = await call({ tools: [quick, stuck], toolChoice });
    stream.sendToolUse(name);
    await sync();
    await pass(3000);
    await session.close();
    expect(stream.typed).toEqual([]);
  });
});

test('an unknown tool, a timeout and calls past the cap each get one error result', async () => {
  const { stream, sync, pass } = await call({ tools: [quick, stuck], maxToolCallsPerTurn: 2 });
  const ids = ['missing', 'stuck', 'quick'].map((name) => stream.sendToolUse(name));
  await sync();
  await pass(30_000);
  await stream.waitFor(({ toolResults }) => toolResults.length === 3);
  const codes = ids.map(
    (id) => (stream.toolResults.find((result) => result.id === id)?.result as any).error.code,
  );
  expect(codes).toEqual(['unknown_tool', 'timeout', 'too_many_calls']);
});

test('the ending tool closes the session once the goodbye has played', async () => {
  const script = [
    { user: 'bye', tools: [{ name: 'end_conversation' }], assistant: 'Goodbye.', audioMs: 2400 },
  ];
  const { session, bedrock, clock, of } = await call({ tools: [endConversationTool()] }, { script });
  const audio = record(session.audio());
  await session.sendText('bye');
  await until(() => of('transcript').length === 3);
  await clock.runUntil(session.closed);
  expect([audio.items.length * 80, of('turn-end')[0]?.reason]).toEqual([2400, 'complete']);
  bedrock.verify();
});

test('a notice waits for a pause, and stays out of the history', async () => {
  const { session, stream, sync, pass } = await call();
  answers(stream, 'Talking.', 3000);
  await sync();
  await session.notify('The timer has ended.');
  await pass(2900);
  expect(stream.typed).toEqual([]);
  await pass(200);
  expect(await stream.waitFor(({ typed }) => typed[0])).toBe('The timer has ended.');
  expect(session.history).toEqual([{ role: 'assistant', text: 'Talking.' }]);
});

test('a signal withdraws a notice that is still waiting', async () => {
  const { session, stream, sync, pass } = await call();
  answers(stream, 'Talking.', 1000);
  await sync();
  const stop = new AbortController();
  await session.notify('Withdrawn.', { signal: stop.signal });
  await session.notify('Kept.');
  stop.abort();
  await expect(session.notify('Late.', { signal: stop.signal })).rejects.toMatchObject({ code: 'aborted' });
  await pass(1200);
  expect(await stream.waitFor(({ typed }) => typed[0])).toBe('Kept.');
});

test.each([false, true])('spans nest, and hold content only if asked: %s', async (traceContent) => {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  onTestFinished(() => (trace.disable(), context.disable()));
  const run = vi.fn(() => (trace.getTracer('app').startSpan('query').end(), 'secret output'));
  const script = [{ tools: [{ name: 'work', input: { secret: 1 } }], assistant: 'secret reply' }];
  const { session, clock } = await call(
    { tools: [tool({ name: 'work', description: 'Works', run })], traceContent },
    { script },
  );
  await session.sendText('secret question');
  await clock.runUntil(session.finish());

  const spans = exporter.getFinishedSpans();
  expect(spans.map(({ name }) => name)).toEqual(['query', 'execute_tool work', 'turn', 'session']);
  const parents = spans.slice(0, -1).map(({ parentSpanContext }) => parentSpanContext?.spanId);
  expect(parents).toEqual(spans.slice(1).map((span) => span.spanContext().spanId));
  const recorded = JSON.stringify(spans.map(({ attributes, events }) => [attributes, events]));
  expect(recorded.match(/secret/g)?.length ?? 0).toBe(traceContent ? 4 : 0);
});
