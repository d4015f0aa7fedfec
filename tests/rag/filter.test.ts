import fc from 'fast-check';
import { BedrockEmulator } from 'sonic-hand/emulators';
import { KnowledgeBase, LocalIndex } from 'sonic-hand/rag';
import { afterAll, beforeAll, expect, it } from 'vitest';

const ID = 'ABCDEFGHIJ';
const METADATA = {
  acme: { tenant: 'acme', year: 2020, open: true, tags: ['red', 'blue'] },
  upper: { tenant: 'ACME', year: 2024, open: false, tags: ['redder'] },
  text: { tenant: 'ac%e', year: '2020', open: 'true', tags: 'red' },
  number: { tenant: 1, year: 1, open: 1, 'a.b"c': 'x' },
  bare: {},
};
let bedrock: BedrockEmulator, kb: KnowledgeBase, index: LocalIndex;

beforeAll(async () => {
  const documents = Object.entries(METADATA).map(([id, metadata]) => ({
    id,
    text: `Returns for ${id}`,
    metadata,
  }));
  bedrock = await BedrockEmulator.start({
    knowledgeBases: {
      [ID]: { documents: documents.map(({ id, ...rest }) => ({ uri: `s3://b/${id}`, ...rest })) },
    },
  });
  kb = new KnowledgeBase({ id: ID, ...bedrock.clientOptions });
  index = await LocalIndex.open(':memory:');
  await index.add(documents);
});
afterAll(() => Promise.all([kb.close(), index.close(), bedrock.close()]));

const found = (filter: any) =>
  Promise.all(
    [kb, index].map(async (retriever) =>
      (await retriever.retrieve('returns', { filter }))
        .map(({ source }) => source.replace('s3://b/', ''))
        .sort()
        .join(' '),
    ),
  );

it.each([
  ['equals', 'tenant', 'acme', 'acme'],
  ['equals', 'year', 2020, 'acme'],
  ['equals', 'open', true, 'acme'],
  ['equals', 'a.b"c', 'x', 'number'],
  ['notEquals', 'tenant', 'acme', 'bare number text upper'],
  ['greaterThan', 'year', 2020, 'upper'],
  ['greaterThanOrEquals', 'year', 2020, 'acme upper'],
  ['lessThan', 'year', 2020, 'number'],
  ['lessThanOrEquals', 'open', 1, 'number'],
  ['in', 'tenant', ['ACME', '1'], 'upper'],
  ['notIn', 'tenant', ['ACME', 'acme'], 'number text'],
  ['startsWith', 'tenant', 'ac%', 'text'],
  ['stringContains', 'tags', 'edd', 'upper'],
  ['listContains', 'tags', 'red', 'acme'],
])('%s on %s %j finds the same in both retrievers', async (operator, key, value, sources) => {
  expect(await found({ [operator]: { key, value } })).toEqual([sources, sources]);
});

it('agrees on any filter', () => {
  const text = fc.constantFrom('acme', 'ACME', 'ac', 'red', '2020', 'true', '1', '%', '_');
  const number = fc.constantFrom(0, 1, 2020, 2021.5);
  const leaves = (value: fc.Arbitrary<unknown>, ...operators: string[]) =>
    operators.map((operator) =>
      fc.record({
        [operator]: fc.record({ key: fc.constantFrom('tenant', 'year', 'open', 'tags', 'none'), value }),
      }),
    );
  const leaf = fc.oneof(
    ...leaves(fc.oneof(text, number, fc.boolean()), 'equals', 'notEquals'),
    ...leaves(number, 'greaterThan', 'greaterThanOrEquals', 'lessThan', 'lessThanOrEquals'),
    ...leaves(fc.array(text, { minLength: 1, maxLength: 3 }), 'in', 'notIn'),
    ...leaves(text, 'startsWith', 'stringContains', 'listContains'),
  );
  const group = (member: fc.Arbitrary<unknown>) => {
    const members = fc.array(member, { minLength: 1, maxLength: 2 });
    return fc.oneof(member, fc.record({ andAll: members }), fc.record({ orAll: members }));
  };
  return fc.assert(
    fc.asyncProperty(group(group(leaf)), async (filter) => {
      const [remote, local] = await found(filter);
      expect(local).toBe(remote);
    }),
    { seed: 11, numRuns: 300 },
  );
});

it.each([
  [{}, 'exactly one operator'],
  [{ tenant: 'acme' }, 'no operator "tenant"'],
  [{ equals: { key: 'tenant', value: undefined } }, 'a string, number or boolean'],
  [{ greaterThan: { key: 'year', value: '2020' } }, 'a number'],
  [{ in: { key: '', value: ['a'] } }, 'a key of 1 to 100'],
  [{ andAll: [] }, 'a list of 1 to 100'],
  [{ orAll: [undefined] }, 'exactly one operator'],
])('both refuse %j', async (filter: any, cause) => {
  for (const retriever of [kb, index])
    await expect(retriever.retrieve('returns', { filter })).rejects.toThrow(cause);
});
