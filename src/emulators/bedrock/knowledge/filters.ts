import { isRecord } from '../../../core/index.js';
import { anyText, invalid, list, object, rule, text, type Rule } from './rules.js';

type Test = (metadata: Record<string, unknown>) => boolean;

interface Operator {
  takes: Rule;
  /** `held` is undefined where the document lacks the key. */
  passes(held: unknown, value: unknown): boolean;
}

const scalar = rule('a string, number or boolean', (value) =>
  ['string', 'number', 'boolean'].includes(typeof value),
);
const strings = list(anyText, 1);

const ordering = (compare: (held: number, value: number) => boolean): Operator => ({
  takes: rule('a number', (value) => typeof value === 'number'),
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
    notIn: { takes: strings, passes: (held, value: unknown[]) => !value.includes(held) },
    startsWith: {
      takes: anyText,
      passes: (held, value: string) => typeof held === 'string' && held.startsWith(value),
    },
    stringContains: {
      takes: anyText,
      passes: (held, value: string) =>
        [held].flat().some((part) => typeof part === 'string' && part.includes(value)),
    },
    listContains: { takes: anyText, passes: (held, value) => Array.isArray(held) && held.includes(value) },
  }),
);

/** Checks the whole of a request's filter, even where no document would reach a part of it. */
export function compileFilter(filter: unknown, kind: string, path = 'filter'): Test {
  const [entry, extra] = isRecord(filter) ? Object.entries(filter) : [];
  if (!entry || extra) throw invalid(`${path} must have exactly one operator.`);
  const [name, operand] = entry;
  const where = `${path}.${name}`;

  if (name === 'andAll' || name === 'orAll') {
    const tests: Test[] = [];
    list((member, at) => tests.push(compileFilter(member, kind, at)), 2)(operand, where);
    return (metadata) => tests[name === 'andAll' ? 'every' : 'some']((test) => test(metadata));
  }

  const operator = OPERATORS.get(name);
  if (!operator) throw invalid(`${where} is not an operator.`);
  if (kind !== 'vector' && (name === 'startsWith' || name === 'stringContains')) {
    throw invalid(`${where} is not supported for ${kind} knowledge bases.`);
  }
  object({ key: text(100), value: operator.takes })(operand, where);
  const { key, value } = operand as { key: string; value: unknown };
  return (metadata) => operator.passes(Object.hasOwn(metadata, key) ? metadata[key] : undefined, value);
}
