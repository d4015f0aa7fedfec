import { SonicHandError, type JsonSchema } from '../core/index.js';
import { novaSchema } from './nova-form.js';
import { fieldKey } from './redact.js';

type Arguments = Record<string, unknown>;

/** A tool's arguments, split between the model and the context. */
export interface Injection<Context> {
  /** The schema of what is left to the model. */
  input: JsonSchema;
  /** The injected names that this tool takes. */
  names: string[];
  fill(input: Arguments, context: Context): Promise<Arguments>;
}

export function injection<Context>(
  schema: JsonSchema,
  sources: Readonly<Record<string, (context: Context) => unknown>>,
): Injection<Context> {
  // Some servers read "Tenant_ID" as "tenantId", so every spelling is taken from the model.
  const sourceOf = (argument: string): [string, (context: Context) => unknown] | undefined =>
    Object.entries(sources).find(([name]) => fieldKey(name) === fieldKey(argument));
  const without = (object: Arguments): Arguments =>
    Object.fromEntries(Object.entries(object).filter(([name]) => !sourceOf(name)));

  const { properties, required = [] } = novaSchema(schema) as { properties: Arguments; required?: string[] };
  const taken = [...new Set([...Object.keys(properties), ...required])].flatMap((argument) => {
    const source = sourceOf(argument);
    return source ? [{ argument, name: source[0], read: source[1] }] : [];
  });
  const rest = {
    type: 'object',
    properties: without(properties),
    required: required.filter((name) => !sourceOf(name)),
  };
  return {
    input: taken.length > 0 ? rest : schema,
    names: taken.map(({ name }) => name),
    async fill(input, context) {
      const filled = without(input);
      for (const { argument, read } of taken) {
        filled[argument] = await read(context);
        // A server may take a missing tenant to mean all of them.
        if ((filled[argument] ?? '') === '') {
          throw new SonicHandError(
            'access_denied',
            "The caller's context lacks a value that this tool needs.",
          );
        }
      }
      return filled;
    },
  };
}
