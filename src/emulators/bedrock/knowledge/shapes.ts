import { z } from 'zod';
import { ServiceError } from '../errors.js';

export const count: z.ZodNumber = z.number().int().min(1).max(100);

export const text = (max: number): z.ZodString => z.string().min(1).max(max);

export function invalid(message: string): ServiceError {
  return new ServiceError('ValidationException', message);
}

/** Returns the value, or refuses it with the path of its first fault. */
export function parse<T>(shape: z.ZodType<T>, value: unknown, name: string): T {
  const result = shape.safeParse(value);
  if (result.success) return result.data;
  const [{ path = [], message = '', code = '' } = {}] = result.error.issues;
  const hint = code === 'unrecognized_keys' ? ', which the Bedrock emulator does not implement' : '';
  throw invalid(`${[name, ...path].join('.')}: ${message}${hint}.`);
}
