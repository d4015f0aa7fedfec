import { tool } from 'sonic-hand';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';

const define = (parts: object) => tool({ name: 'look_up', description: 'Looks up', run: () => 1, ...parts });

describe('a schema', () => {
  test('keeps only type, properties and required at the top', () => {
    const input = z
      .strictObject({ city: z.string().describe('A city'), days: z.number().default(1) })
      .describe('x');
    expect(define({ input }).inputSchema).toEqual({
      type: 'object',
      properties: { city: { type: 'string', description: 'A city' }, days: { type: 'number', default: 1 } },
      required: ['city'],
    });
  });

  test('may be left out', () => {
    expect(define({}).inputSchema).toEqual({ type: 'object', properties: {} });
  });

  test('has its references inlined, and keeps properties that are named like keywords', () => {
    const input = {
      type: 'object',
      $defs: { 'a/b': { type: 'string' } },
      properties: { $id: { $ref: '#/$defs/a~1b', description: 'Id' }, definitions: { const: { $ref: 'x' } } },
    };
    expect(define({ input }).inputSchema.properties).toEqual({
      $id: { type: 'string', description: 'Id' },
      definitions: { const: { $ref: 'x' } },
    });
  });

  test('that is recursive is shown once, and checked at every depth', async () => {
    const input = { type: 'object', properties: { name: { type: 'string' }, child: { $ref: '#' } } };
    const tree = define({ input });
    expect(tree.inputSchema.properties).toEqual({ name: { type: 'string' }, child: { type: 'object' } });
    expect(await tree.check({ child: { child: { name: 1 } } })).toEqual({
      problem: expect.stringContaining('child.child.name'),
    });
  });

  test('that is a union becomes one object', () => {
    const input = z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('a'), x: z.number() }),
      z.object({ kind: z.literal('b'), y: z.number() }),
    ]);
    const { properties, required } = define({ input }).inputSchema as any;
    expect(Object.keys(properties)).toEqual(['kind', 'x', 'y']);
    expect(properties.kind.anyOf.map((form: any) => form.const)).toEqual(['a', 'b']);
    expect(required).toEqual(['kind']);
  });

  test('may be frozen', async () => {
    const input = Object.freeze({ type: 'object', required: Object.freeze(['a']) });
    expect(await define({ input }).check({ a: 1 })).toEqual({ value: { a: 1 } });
  });
});

test('a name becomes one that Nova accepts, and long ones stay apart', () => {
  expect(define({ name: 'my-target___get.weather' }).modelName).toBe('my_target___get_weather');
  const [a, b] = ['a', 'b'].map((start) => define({ name: start + 'x'.repeat(100) }).modelName);
  expect(a).toMatch(/^\w{64}$/);
  expect(a).not.toBe(b);
});

test.each([
  [{ name: '' }, /needs a name/],
  [{ description: ' ' }, /needs a description/],
  [{ run: undefined }, /needs a run function/],
  [{ parameters: z.object({}) }, /Give the schema as "input"/],
  [{ input: z.string() }, /must describe an object/],
  [{ input: { city: z.string() } }, /must describe an object/],
  [{ input: z.object({ when: z.date() }) }, /cannot be written as JSON Schema/],
  [{ input: { type: 'object', properties: { a: { type: 'text' } } } }, /"text" is not a type/],
  [{ input: { type: 'object', properties: { a: 'string' } } }, /stands where a schema should/],
  [{ input: { type: 'object', properties: { a: { $ref: '#/nowhere' } } } }, /points to nothing/],
  [{ input: { type: 'object', properties: { a: { pattern: '(' } } } }, /Invalid regular expression/],
  [{ input: { type: 'object', required: 'a' } }, /must be a list/],
  [{ timeoutMs: NaN }, /timeoutMs/],
  [{ filler: [''] }, /filler/],
])('a bad definition fails when it is defined: %#', (parts, message) => {
  expect(() => define(parts)).toThrow(message);
});
