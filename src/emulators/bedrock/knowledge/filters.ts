import { z } from 'zod';
import { isRecord } from '../../../core/index.js';
import { invalid, parse, text } from './shapes.js';

type Test = (metadata: Record<string, unknown>) => boolean;

interface Operator {
  takes: z.ZodType;
  /** `held` is undefined where the document lacks the key. */
  passes(held: unknown, value: unknown): boolean;
}

const scalar = z.union([z.string(), z.number(), z.boolean()]);
const strings = z.array(z.string()).min(1);

const ordering = (compare: (held: number, value: number) => boolean): Operator => ({
  takes: z.number(),
  passes: (held, value: number) => typeof held === 'number' && compare(held, value),
});

const OPERATORS = new Map<string, Operator>(
  Object.entries<Operator>({
    equals: { takes: scalar, passes: (held, value) => held === value },
    notEquals: { takes: scalar, passes: (held, value) => held !== value },
    greaterThan: ordering((held, value) => held > value),
    greaterThanOrEquals: ordering((held, value) => held >= value),
    lessThan: ordering((held, value) => held < value),
    lessThanOrEquals: ordering((held, value) => held <= value),
    in: { takes: strings, passes: (held, value: unknown[]) => value.includes(held) },
    notIn: {
      takes: strings,
      passes: (held, value: unknown[]) => held !== undefined && !value.includes(held),
    },
    startsWith: {
      takes: z.string(),
      passes: (held, value: string) => typeof held === 'string' && held.startsWith(value),
    },
    stringContains: {
      takes: z.string(),
      passes: (held, value: string) =>
        [held].flat().some((part) => typeof part === 'string' && part.includes(value)),
    },
    listContains: { takes: z.string(), passes: (held, value) => Array.isArray(held) && held.includes(value) },
  }),
);

/** Checks the whole of a request's filter, even where no document would reach a part of it. */
export function compileFilter(filter: unknown, kind: string, path = 'filter'): Test {
  const [entry, extra] = isRecord(filter) ? Object.entries(filter) : [];
  if (!entry || extra) throw invalid(`${path} must have exactly one operator.`);
  const [name, operand] = entry;
  const where = `${path}.${name}`;

  if (name === 'andAll' || name === 'orAll') {
    const members = parse(z.array(z.unknown()).min(2), operand, where);
    const tests = members.map((member, index) => compileFilter(member, kind, `${where}.${index}`));
    return (metadata) => tests[name === 'andAll' ? 'every' : 'some']((test) => test(metadata));
  }

  const operator = OPERATORS.get(name);
  if (!operator) throw invalid(`${where} is not an operator.`);
  if (kind !== 'vector' && (name === 'startsWith' || name === 'stringContains')) {
    throw invalid(`${where} is not supported for ${kind} knowledge bases.`);
  }
  const { key, value } = parse(z.strictObject({ key: text(100), value: operator.takes }), operand, where);
  return (metadata) => operator.passes(Object.hasOwn(metadata, key) ? metadata[key] : undefined, value);
}
