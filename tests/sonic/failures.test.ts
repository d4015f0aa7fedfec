import { BedrockRuntimeClient } from '@aws-sdk/client-bedrock-runtime';
import { context, trace } from '@opentelemetry/api';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { NovaSonicSession } from 'sonic-hand';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as timeouts from '../../src/sonic/conversation/timeouts.js';
import { answers, call, emulator, hears, numbered, numbersIn, speaks, until } from '../support/session.js';

const boom = () => {
  throw new Error('boom');
};

describe("an exception of a user's hook is named, and not retried", () => {
  test.each([
    [{ warn() {} }, /logger.debug is not a function/],
    [{ warn() {}, debug: boom }, /logger.debug threw: boom/],
  ])('a logger at connect: %#', async (logger: any, message) => {
    const bedrock = await emulator();
    await expect(NovaSonicSession.connect({ ...bedrock.clientOptions, logger })).rejects.toThrow(message);
    await until(() => bedrock.connections === 0);
    expect(bedrock.streams).toHaveLength(1);
  });

  test('a logger at a retry', async () => {
    const { session, stream, bedrock, clock } = await call({ logger: { debug() {}, warn: boom } });
    stream.fail('internal');
    await expect(session.closed).rejects.toThrow(/logger.warn threw: boom/);
    expect([bedrock.streams.length, clock.pending]).toEqual([1, 0]);
  });

  test("a client's middleware", async () => {
    const client = new BedrockRuntimeClient((await emulator()).clientOptions);
    const middleware = vi.fn((args: any) => args.nothing.here);
    client.middlewareStack.add(() => middleware);
    await expect(NovaSonicSession.connect({ client })).rejects.toThrow(/not in Bedrock.*TypeError.*here/);
    expect(middleware).toHaveBeenCalledOnce();
  });

  test('a span processor', async () => {
    const processor = { onStart() {}, onEnd: boom, forceFlush: async () => {}, shutdown: async () => {} };
    new NodeTracerProvider({ spanProcessors: [processor] }).register();
    onTestFinished(() => (trace.disable(), context.disable()));
    const { session, stream, bedrock, clock } = await call({ discardAudio: true });
    answers(stream, 'Hello.');
    await expect(session.closed).rejects.toThrow(/not in Bedrock or the network: Error: boom/);
    expect([bedrock.streams.length, clock.pending]).toEqual([1, 0]);
  });
});

describe('credentials', () => {
  const EXPIRED = 'The security token included in the request is expired';
  const key = (n: number, leftMs?: number) => ({
    accessKeyId: `key${n}`,
    secretAccessKey: `secret${n}`,
    expiration: leftMs === undefined ? undefined : new Date(Date.now() + leftMs),
  });
  /** A provider with a cache, which only `forceRefresh` gets past. */
  function caching() {
    let n = 1;
    return async ({ forceRefresh }: any = {}) => key(forceRefresh ? ++n : n);
  }

  test('that expire in mid-call are refreshed for one retry', async () => {
    const keys = [1, 2, 3].map((n) => key(n));
    const { session, stream, reconnected } = await call({ credentials: caching() }, { credentials: keys });
    stream.fail({ type: 'ValidationException', message: EXPIRED });
    const next = await reconnected();
    expect(next.accessKeyId).toBe('key2');
    next.fail({ type: 'ValidationException', message: EXPIRED });
    await expect(session.closed).rejects.toMatchObject({ code: 'credentials' });
  });

  test('that have expired at connect are refreshed too', async () => {
    const bedrock = await emulator({ credentials: [key(1, -1000), key(2)] });
    await (await NovaSonicSession.connect({ ...bedrock.clientOptions, credentials: caching() })).close();
    expect(bedrock.streams).toMatchObject([{ accessKeyId: 'key2' }]);
  });

  test.each(['fixed', 'from a provider that has no others'])('%s cause no rotation', async (kind) => {
    const only = key(1, 20_000);
    const credentials = kind === 'fixed' ? { ...only } : async () => ({ ...only });
    const { session, bedrock, clock } = await call({ credentials }, { credentials: only });
    await expect(clock.runUntil(session.closed)).rejects.toMatchObject({ code: 'credentials' });
    expect(bedrock.streams).toHaveLength(1);
  });

  test('that the provider renews late are still picked up before the old ones expire', async () => {
    const keys = [key(1, 40_000), key(2, 3_600_000)];
    let renewed = false;
    const credentials = async () => ({ ...keys[renewed ? 1 : 0]! });
    const { stream, pass, reconnected, of } = await call({ credentials }, { credentials: keys });
    await pass(25_000);
    renewed = true;
    expect((await reconnected()).accessKeyId).toBe('key2');
    expect([await stream.closed, of('reconnect')]).toMatchObject([
      { reason: 'complete' },
      [{ reason: 'credentials' }],
    ]);
  });
});

test("half-duplex stays muted for the echo's tail", async () => {
  const { clock, session, stream, sync } = await call({ halfDuplex: true, echoTailMs: 700 });
  hears(stream, 'Hello');
  speaks(stream, 'Hi.', 800);
  await sync();
  await clock.runUntil(session.sendAudio(numbered(50)), 32);
  await until(() => stream.audio.at(-1) === 50);
  expect(numbersIn(stream.audio)).toEqual([48, 49, 50]);
});

test.each<[keyof typeof timeouts, keyof typeof timeouts, string]>([
  ['BLOCKED_MS', 'END_OF_TURN_MS', 'a dead connection pauses the shortest wait for the service'],
  [
    'ANSWER_MS',
    'RESULT_EXPIRES_MS',
    'a result is sent again if an unanswered turn shows its stream to be dead',
  ],
  ['FOLLOW_UP_MS', 'RESULT_EXPIRES_MS', 'a result outlives its turn'],
  ['STREAM_STALL_MS', 'ANSWER_MS', 'a dead connection does not use up the one retry of a turn'],
  ['REPLAY_MS', 'ANSWER_MS', 'replayed speech is noticed before its turn fails'],
  ['ANSWER_MS', 'GOODBYE_MS', 'a late goodbye is heard'],
  ['FOLLOW_UP_MS', 'HELD_UP_MS', 'a result with no reply costs a typed turn no new stream'],
  ['HELD_UP_MS', 'ANSWER_MS', 'a typed turn does not sit out the wait for an earlier one'],
  ['NOISE_MS', 'TRANSCRIPT_MS', 'steady noise does not put off an idle prompt'],
  ['KEEP_STREAM_MS', 'ASK_MS', 'a handoff at an unnamed quota ends before its question is given up'],
])('%s is shorter than %s, so that %s', (shorter, longer) => {
  expect(timeouts[shorter]).toBeLessThan(timeouts[longer]);
});

test('both tries of a turn fit within the default waits of finish and ask', () => {
  expect(2 * timeouts.ANSWER_MS + 10_000).toBeLessThan(Math.min(timeouts.FINISH_MS, timeouts.ASK_MS));
});
