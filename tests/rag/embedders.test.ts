import { once } from 'node:events';
import { createServer, type ServerHttp2Stream } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { BedrockRuntimeClient } from '@aws-sdk/client-bedrock-runtime';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { BedrockEmulator, ManualClock } from '../../src/emulators/index.js';
import { NovaEmbedder, TitanEmbedder, type EmbedderOptions } from '../../src/rag/index.js';

const INDEX = { purpose: 'index' } as const;
const VECTOR = new Array<number>(1024).fill(1);
const numbered = (length: number): string[] => Array.from({ length }, (_, index) => `text ${index}`);
const dot = (a?: Float32Array, b?: Float32Array): number =>
  a?.reduce((sum, value, index) => sum + value * (b?.[index] ?? NaN), 0) ?? NaN;

interface Held {
  text: string;
  stream: ServerHttp2Stream;
  reply(body: unknown): void;
}

/** A Titan endpoint that answers only when the test does. */
async function heldServer(): Promise<{
  options: EmbedderOptions;
  held: Held[];
  reach(count: number): Promise<void>;
}> {
  const held: Held[] = [];
  const server = createServer().on('stream', (stream: ServerHttp2Stream) => {
    stream.on('error', () => {});
    stream.once('data', (data: Buffer) => {
      const reply = (body: unknown): void => {
        stream.respond({ ':status': 200 });
        stream.end(JSON.stringify(body));
      };
      held.push({ text: (JSON.parse(data.toString()) as { inputText: string }).inputText, stream, reply });
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    options: { endpoint, region: 'us-east-1', credentials: { accessKeyId: 'a', secretAccessKey: 'b' } },
    held,
    reach: (count) => vi.waitFor(() => expect(held).toHaveLength(count), 45_000),
  };
}

describe.each([TitanEmbedder, NovaEmbedder])('$name', (Embedder) => {
  it('gives unit vectors in order, with similar texts near', async () => {
    await using bedrock = await BedrockEmulator.start();
    await using embedder = new Embedder({ ...bedrock.clientOptions, dimensions: 256 });
    const [eggs, tyres, marks] = await embedder.embed(['Boil the eggs', 'Change a tyre', '?!'], INDEX);
    const [query] = await embedder.embed(['boil an egg slowly'], { purpose: 'query' });
    expect(eggs).toHaveLength(256);
    expect(dot(marks, marks)).toBeCloseTo(1);
    expect(dot(query, eggs)).toBeGreaterThan(0.7);
    expect(dot(query, tyres)).toBeLessThan(0.25);
    bedrock.verify();
  });

  it('sends nothing of a batch that holds an empty or overlong text', async () => {
    await using bedrock = await BedrockEmulator.start();
    await using embedder = new Embedder(bedrock.clientOptions);
    for (const text of ['', 'a'.repeat(50_001)]) {
      await expect(embedder.embed(['fine', text], INDEX)).rejects.toThrow('texts[1] must have 1 to');
    }
    expect(await embedder.embed([], INDEX)).toEqual([]);
    expect(bedrock.calls).toEqual([]);
  });

  it('refuses bad options', () => {
    expect(() => new Embedder({ dimensions: 300 as 256 })).toThrow('dimensions must be one of 256');
    expect(() => new Embedder({ concurrency: 0 })).toThrow('concurrency');
    expect(() => new Embedder({ endpoint: 'localhost' })).toThrow('endpoint');
  });
});

it('gives each model and size its own id', () => {
  const embedders = [new TitanEmbedder(), new TitanEmbedder({ dimensions: 256 }), new NovaEmbedder()];
  expect(new Set(embedders.map(({ id }) => id)).size).toBe(3);
});

it('tells Nova whether it embeds a document or a query', async () => {
  await using bedrock = await BedrockEmulator.start();
  await using embedder = new NovaEmbedder(bedrock.clientOptions);
  await embedder.embed(['a'], INDEX);
  await embedder.embed(['a'], { purpose: 'query' });
  expect(bedrock.calls.map(({ body }) => body.singleEmbeddingParams)).toMatchObject([
    { embeddingPurpose: 'GENERIC_INDEX' },
    { embeddingPurpose: 'TEXT_RETRIEVAL' },
  ]);
});

it('stops a batch at its first failure, names the IAM action, and works afterwards', async () => {
  await using bedrock = await BedrockEmulator.start();
  await using embedder = new TitanEmbedder({ ...bedrock.clientOptions, concurrency: 1 });
  bedrock.refuseNext({ type: 'AccessDeniedException', message: 'Not for you' });
  await expect(embedder.embed(numbered(50), INDEX)).rejects.toThrow(/Not for you. Allow bedrock:InvokeModel/);
  await embedder.embed(['later'], INDEX);
  expect(bedrock.calls.map(({ body }) => body.inputText)).toEqual(['text 0', 'later']);
});

it('bounds requests across calls, and lets a query into a long batch', async () => {
  const server = await heldServer();
  await using embedder = new TitanEmbedder({ ...server.options, concurrency: 2 });
  const batch = embedder.embed(numbered(50), INDEX).catch((error: unknown) => error);
  await server.reach(2);
  const query = embedder.embed(['query'], { purpose: 'query' });
  server.held[0]?.reply({ embedding: VECTOR });
  await server.reach(3);
  expect(server.held[2]?.text).toBe('query');
  server.held[2]?.reply({ embedding: VECTOR });
  expect(await query).toHaveLength(1);
  await server.reach(4);

  server.held[3]?.reply({});
  expect(await batch).toMatchObject({ code: 'invalid_data' });
  await vi.waitFor(() => expect(server.held[1]?.stream.closed).toBe(true), 45_000);
  expect(server.held).toHaveLength(4);
});

it.each([
  ['null', null],
  ['a short vector', { embedding: [1] }],
  ['text for numbers', { embedding: VECTOR.map(String) }],
  ['zeros', { embedding: VECTOR.map(() => 0) }],
  ['numbers beyond 32 bits', { embedding: VECTOR.map(() => 1e200) }],
])('refuses a reply of %s', async (_, reply) => {
  const server = await heldServer();
  await using embedder = new TitanEmbedder(server.options);
  const result = embedder.embed(['a'], INDEX);
  await server.reach(1);
  server.held[0]?.reply(reply);
  await expect(result).rejects.toMatchObject({ code: 'invalid_data' });
});

it.each(['timeout', 'aborted', 'closed'])('ends a request that hangs, with the error %s', async (code) => {
  const server = await heldServer();
  const [clock, stop] = [new ManualClock(), new AbortController()];
  await using embedder = new TitanEmbedder({ ...server.options, clock, concurrency: 1 });
  const result = embedder
    .embed(numbered(3), { ...INDEX, signal: stop.signal })
    .catch((error: unknown) => error);
  await server.reach(1);
  if (code === 'timeout') await clock.advance(30_000);
  if (code === 'aborted') stop.abort();
  if (code === 'closed') await embedder.close();
  expect(await result).toMatchObject({ code });
  await vi.waitFor(() => expect(server.held[0]?.stream.closed).toBe(true), 45_000);
  expect(clock.pending).toBe(0);
});

it("leaves the user's client open, and refuses calls once closed", async () => {
  await using bedrock = await BedrockEmulator.start();
  const client = new BedrockRuntimeClient(bedrock.clientOptions);
  const destroy = vi.spyOn(client, 'destroy');
  const embedder = new TitanEmbedder({ client });
  await embedder.embed(['a'], INDEX);
  await embedder.close();
  await embedder.close();
  await expect(embedder.embed(['a'], INDEX)).rejects.toMatchObject({ code: 'closed' });
  expect(destroy).not.toHaveBeenCalled();
  expect(bedrock.calls).toHaveLength(1);
});
