import { isRecord } from '../../../core/index.js';
import { ServiceError } from '../errors.js';

/** Throws unless the value at `path` is acceptable. */
export type Rule = (value: unknown, path: string) => void;

export function invalid(message: string): ServiceError {
  return new ServiceError('ValidationException', message);
}

export function rule(expected: string, accepts: (value: unknown) => boolean): Rule {
  return (value, path) => {
    if (!accepts(value)) throw invalid(`${path} must be ${expected}.`);
  };
}

export function object(required: Record<string, Rule>, optional: Record<string, Rule> = {}): Rule {
  const rules = new Map(Object.entries({ ...required, ...optional }));
  return (value, path) => {
    if (!isRecord(value)) throw invalid(`${path} must be an object.`);
    for (const [key, member] of Object.entries(value)) {
      const check = rules.get(key);
      if (!check) throw invalid(`${path}.${key} is unknown, or the emulator does not implement it.`);
      if (member !== undefined) check(member, `${path}.${key}`);
    }
    for (const key in required) if (value[key] === undefined) throw invalid(`${path}.${key} is missing.`);
  };
}

export function list(member: Rule, min = 0): Rule {
  return (value, path) => {
    if (!Array.isArray(value)) throw invalid(`${path} must be a list.`);
    if (value.length < min) throw invalid(`${path} must have ${min} or more members.`);
    value.forEach((item, index) => member(item, `${path}[${index}]`));
  };
}

export const oneOf = (...values: unknown[]): Rule =>
  rule(values.join(' or '), (value) => values.includes(value));

export const anyText: Rule = rule('text', (value) => typeof value === 'string');

export const text = (max: number): Rule =>
  rule(
    `text of 1 to ${max} characters`,
    (value) => typeof value === 'string' && !!value && value.length <= max,
  );

export const matching = (pattern: RegExp, expected: string): Rule =>
  rule(expected, (value) => typeof value === 'string' && pattern.test(value));

export const count: Rule = rule(
  'a whole number from 1 to 100',
  (value) => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= 100,
);
