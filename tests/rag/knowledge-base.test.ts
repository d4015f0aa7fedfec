import { BedrockAgentRuntimeClient } from '@aws-sdk/client-bedrock-agent-runtime';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  BedrockEmulator,
  type BedrockDocument,
  type BedrockKnowledgeBase,
} from '../../src/emulators/index.js';
import { KnowledgeBase, type KnowledgeBaseOptions, type Passage } from '../../src/rag/index.js';

const id = 'ABCDEFGHIJ';
const model = 'arn:aws:bedrock:us-east-1::foundation-model/amazon.nova-pro-v1:0';
const acme = { equals: { key: 'tenant', value: 'acme' } };
const DOCUMENTS: BedrockDocument[] = [
  {
    uri: 's3://b/kettle',
    text: 'Unplug it. Descale the kettle monthly.\n\nA kettle holds two litres of water.',
    metadata: { tenant: 'acme' },
  },
  { uri: 's3://b/iron', text: 'Descale the iron yearly.', metadata: { tenant: 'globex' } },
  { uri: 's3://b/oven', text: 'Preheat the oven.', metadata: { tenant: 'acme' } },
];
const sources = (passages: Pick<Passage, 'source'>[]): string[] => passages.map(({ source }) => source);

async function start(
  base: Partial<BedrockKnowledgeBase> = {},
  options: Partial<KnowledgeBaseOptions> = {},
): Promise<{ bedrock: BedrockEmulator; kb: KnowledgeBase }> {
  const bedrock = await BedrockEmulator.start({
    knowledgeBases: { [id]: { documents: DOCUMENTS, ...base } },
  });
  const kb = new KnowledgeBase({ id, ...bedrock.clientOptions, ...options });
  onTestFinished(() => kb.close().then(() => bedrock.close()));
  return { bedrock, kb };
}

/** For replies that the emulator never gives. The real client still parses them. */
function replying(body: object): KnowledgeBase {
  const response = { statusCode: 200, headers: {}, body: Buffer.from(JSON.stringify(body)) };
  const client = new BedrockAgentRuntimeClient({
    region: 'us-east-1',
    endpoint: 'http://127.0.0.1',
    credentials: { accessKeyId: 'a', secretAccessKey: 'b' },
    requestHandler: { handle: () => Promise.resolve({ response: { ...response } }) },
  });
  return new KnowledgeBase({ id, client });
}

describe('retrieve', () => {
  it('merges chunks by source, above the score floor', async () => {
    const { kb, bedrock } = await start();
    expect(await kb.retrieve('descale kettle', { minScore: 0.1 })).toMatchObject([
      { source: 's3://b/kettle', text: DOCUMENTS[0]?.text, metadata: { tenant: 'acme' } },
      { source: 's3://b/iron' },
    ]);
    expect(await kb.retrieve(' \n')).toEqual([]);
    expect(bedrock.calls).toHaveLength(1);
  });

  it('takes an ARN, and a group of one filter', async () => {
    const { kb } = await start({}, { id: `arn:aws:bedrock:us-east-1:123456789012:knowledge-base/${id}` });
    expect(sources(await kb.retrieve('descale', { filter: { andAll: [acme] } }))).toEqual([
      's3://b/kettle',
      's3://b/oven',
    ]);
    expect((await kb.retrieveAndGenerate('oven', { model })).text).toBe('Preheat the oven.');
  });

  it('names the source of every kind of location', async () => {
    const kinds = [
      'S3',
      'WEB',
      'CONFLUENCE',
      'SALESFORCE',
      'SHAREPOINT',
      'ONEDRIVE',
      'GOOGLEDRIVE',
      'KENDRA',
      'CUSTOM',
      'SQL',
    ] as const;
    const { bedrock } = await start({
      documents: kinds.map((location) => ({ uri: location, location, text: 'x' })),
    });
    const client = new BedrockAgentRuntimeClient(bedrock.clientOptions);
    // Without the metadata, which also names the source.
    client.middlewareStack.add((next) => async (request) => {
      const reply = await next(request);
      if ('retrievalResults' in reply.output)
        for (const result of reply.output.retrievalResults ?? []) delete result.metadata;
      return reply;
    });
    expect(sources(await new KnowledgeBase({ id, client }).retrieve('x', { topK: 10 }))).toEqual(kinds);
  });

  it.each(['IMAGE', 'AUDIO', 'VIDEO'] as const)('reads the words of %s content', async (type) => {
    const { kb } = await start({ documents: [{ uri: 's3://b/media', type, text: 'A red kettle' }] });
    expect(await kb.retrieve('kettle')).toMatchObject([{ text: 'A red kettle' }]);
  });

  it('keeps every row of a SQL result, and never passes rows off as filtered', async () => {
    const rows = ['a', 'b', 'b', 'c', 'd'].map((name) => `name: ${name}\nstock: 2`);
    const table = {
      uri: 'SELECT 1',
      location: 'SQL',
      type: 'ROW',
      text: rows.join('\n\n'),
      metadata: { tenant: 'acme' },
    } as const;
    const { kb } = await start({ documents: [table], pageSize: 2 });
    expect(await kb.retrieve('stock', { minScore: 0.9, topK: 1 })).toMatchObject([
      { source: 'SELECT 1', text: rows.map((row) => row.replace('\n', ', ')).join('\n') },
    ]);
    await expect(kb.retrieve('stock', { filter: acme })).rejects.toThrow('does not apply to a SQL');
    await expect(kb.retrieveAndGenerate('stock', { model, filter: acme })).rejects.toThrow(
      'does not apply to a SQL',
    );
  });

  it('keeps results apart that have no location or text', async () => {
    const retrievalResults = [
      { content: { type: 'IMAGE' }, metadata: { nested: { a: 1 }, page: 2 } },
      { content: { text: 'b' } },
      { content: { text: 'c' }, documentId: 'doc' },
    ];
    expect(await replying({ retrievalResults }).retrieve('x')).toEqual([
      { source: 'result 1', text: '[image]', score: 1, metadata: { page: 2 } },
      { source: 'result 2', text: 'b', score: 1, metadata: {} },
      { source: 'doc', text: 'c', score: 1, metadata: {} },
    ]);
  });

  it('pages only until it has enough sources', async () => {
    const { kb, bedrock } = await start({ pageSize: 1 });
    expect(sources(await kb.retrieve('kettle', { topK: 2 }))).toEqual(['s3://b/kettle', 's3://b/iron']);
    expect(bedrock.calls).toHaveLength(3);
  });

  it('looks further when one long source takes every place', async () => {
    const long = {
      uri: 'long',
      text: Array.from({ length: 30 }, (_, index) => `kettle ${index}`).join('\n\n'),
    };
    const { kb, bedrock } = await start({ documents: [long, ...DOCUMENTS] });
    expect(sources(await kb.retrieve('kettle', { topK: 2 }))).toEqual(['long', 's3://b/kettle']);
    expect(bedrock.calls).toHaveLength(2);
  });

  it('does not take endless pages or an empty reply for "nothing found"', async () => {
    await expect(replying({ retrievalResults: [], nextToken: 'more' }).retrieve('x')).rejects.toMatchObject({
      code: 'overflow',
    });
    await expect(replying({}).retrieve('x')).rejects.toMatchObject({ code: 'invalid_data' });
  });

  it('finds out that a knowledge base is managed, keeps the filter, and remembers', async () => {
    const { kb, bedrock } = await start({ kind: 'managed' }, { searchType: 'hybrid' });
    const ask = async (): Promise<string[]> =>
      sources(await kb.retrieve('descale', { filter: acme, minScore: 0.1 }));
    expect(await Promise.all([ask(), ask()])).toEqual([['s3://b/kettle'], ['s3://b/kettle']]);
    const before = bedrock.calls.length;
    await ask();
    expect(bedrock.calls).toHaveLength(before + 1);
  });

  it("passes on the service's text when told the wrong kind", async () => {
    const { kb } = await start({ kind: 'managed' }, { managed: false });
    await expect(kb.retrieve('x')).rejects.toThrow('Use managedSearchConfiguration instead');
  });

  it.each(['vector', 'managed'] as const)('reranks on a %s knowledge base', async (kind) => {
    const documents = [
      { uri: 'short', text: 'kettle' },
      { uri: 'full', text: 'descale your kettle using vinegar, water, patience, time' },
    ];
    const plain = await start({ kind, documents }, { managed: kind === 'managed' });
    const reranked = await start(
      { kind, documents },
      { managed: kind === 'managed', rerankModel: 'cohere.rerank-v3-5:0' },
    );
    expect(sources(await plain.kb.retrieve('descale kettle', { topK: 1, perSource: 1 }))).toEqual(['short']);
    expect(sources(await reranked.kb.retrieve('descale kettle', { topK: 1, perSource: 1 }))).toEqual([
      'full',
    ]);
    reranked.bedrock.verify();
  });

  it.each([
    ['hybrid', 'HYBRID'],
    [undefined, undefined],
  ] as const)('sends the search type %s as %s', async (searchType, overrideSearchType) => {
    const { kb, bedrock } = await start({}, { searchType });
    await kb.retrieve('kettle');
    expect(bedrock.calls[0]?.body.retrievalConfiguration).toEqual({
      vectorSearchConfiguration: { numberOfResults: 15, overrideSearchType },
    });
  });
});

describe('retrieveAndGenerate', () => {
  it('cites its sources, filters them, and goes on with a session', async () => {
    const { kb } = await start();
    const first = await kb.retrieveAndGenerate('descale', { model });
    expect(
      first.citations.map(({ span, references }) => [
        first.text.slice(span?.start, span?.end),
        ...sources(references),
      ]),
    ).toEqual([
      ['Descale the iron yearly.', 's3://b/iron'],
      ['Descale the kettle monthly.', 's3://b/kettle'],
    ]);
    const { sessionId } = first;
    expect(await kb.retrieveAndGenerate('descale', { model, sessionId, filter: acme })).toMatchObject({
      text: 'Descale the kettle monthly.',
      sessionId,
    });
    await expect(kb.retrieveAndGenerate('descale', { model, sessionId: 'mine' })).rejects.toThrow(
      'not valid',
    );
  });

  it('gives a refusal no citations', async () => {
    const { kb } = await start();
    expect((await kb.retrieveAndGenerate('zebras', { model })).citations).toEqual([]);
  });

  it('places a citation by its words, whatever the span counts', async () => {
    const cite = (text: string, start: number): object => ({
      generatedResponsePart: { textResponsePart: { text, span: { start, end: start + 2 } } },
      retrievedReferences: [{ content: { text } }],
    });
    const kb = replying({
      sessionId: 's',
      output: { text: 'Yes. 🙂 Yes.' },
      citations: [cite('Yes.', 7), cite('No.', 0)],
    });
    const { citations } = await kb.retrieveAndGenerate('x', { model });
    expect(citations.map(({ span }) => span)).toEqual([{ start: 8, end: 12 }, undefined]);
  });
});

it('tells a guardrail\'s block from "nothing found"', async () => {
  const { kb } = await start(
    { guardrail: { id: 'g1', blocks: ['poison'] } },
    { guardrail: { id: 'g1', version: '1' } },
  );
  await expect(kb.retrieve('Poison in a kettle')).rejects.toThrow('guardrail blocked');
  expect(await kb.retrieve('zebras', { minScore: 0.1 })).toEqual([]);
  expect(await kb.retrieveAndGenerate('poison', { model })).toMatchObject({
    guardrailIntervened: true,
    citations: [],
  });
  expect(await kb.retrieveAndGenerate('oven', { model })).toMatchObject({ guardrailIntervened: false });
});

it("passes on the service's errors, with the way out", async () => {
  const { kb, bedrock } = await start();
  bedrock.refuseNext({ type: 'AccessDeniedException', message: 'No.' }, 2);
  await expect(kb.retrieve('x')).rejects.toThrow('No. Allow bedrock:Retrieve on');
  await expect(kb.retrieveAndGenerate('x', { model })).rejects.toThrow('Allow bedrock:RetrieveAndGenerate');
  bedrock.refuseNext({ type: 'DependencyFailedException', message: 'The store is paused.' });
  await expect(kb.retrieve('x')).rejects.toMatchObject({ code: 'service', retryable: true });
  await using other = new KnowledgeBase({ ...bedrock.clientOptions, id: '0123456789' });
  await expect(other.retrieve('x')).rejects.toThrow(
    /does not exist. Check that 0123456789 is in this region/,
  );
});

it('sends nothing for bad input, an aborted call or a closed knowledge base', async () => {
  const { kb, bedrock } = await start();
  expect(() => new KnowledgeBase({ id: 'my-manuals' })).toThrow('not its name');
  expect(() => new KnowledgeBase({ id, searchType: 'HYBRID' as 'hybrid' })).toThrow('searchType');
  expect(() => new KnowledgeBase({ id, guardrail: { id: 'g', version: '' } })).toThrow('guardrail');
  await expect(kb.retrieveAndGenerate('a'.repeat(1001), { model })).rejects.toThrow('1000 characters');
  await expect(kb.retrieveAndGenerate('a', { model, filter: { andAll: [] } })).rejects.toThrow('A filter');
  await expect(kb.retrieve('a', { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'aborted' });
  await kb.close();
  await expect(kb.retrieve('a')).rejects.toMatchObject({ code: 'closed' });
  expect(bedrock.calls).toEqual([]);
});
