import { isRecord, messageOf, SonicHandError, type JsonSchema } from '../core/index.js';

const MAX_NAME_LENGTH = 64;
/** Inlining references can multiply a schema's size. */
const MAX_SUBSCHEMAS = 5000;

const TYPES = ['object', 'array', 'string', 'number', 'integer', 'boolean', 'null'];
const HOLDS_SCHEMAS = new Set(
  'items prefixItems additionalProperties propertyNames contains allOf anyOf oneOf not if then else'.split(
    ' ',
  ),
);
const HOLDS_NAMED_SCHEMAS = new Set(['properties', 'patternProperties', 'dependentSchemas']);
const DROPPED = new Set(['$schema', '$id', '$defs', 'definitions', '$ref']);

/** Nova takes letters, digits and underscores. Bedrock also allows hyphens, but Nova fails on them. */
export function novaName(name: string): string {
  const safe = name.replace(/\W/g, '_');
  return safe.length <= MAX_NAME_LENGTH ? safe : hashedName(name);
}

/** A hash, which keeps like names apart, and then the end of the name, which says what the tool does. */
export function hashedName(name: string): string {
  let hash = 0;
  for (const character of name) hash = (Math.imul(hash, 31) + (character.codePointAt(0) ?? 0)) >>> 0;
  const prefix = `t${hash.toString(36)}_`;
  return prefix + name.replace(/\W/g, '_').slice(prefix.length - MAX_NAME_LENGTH);
}

/** Nova takes no references, and only `type`, `properties` and `required` at the top. */
export function novaSchema(root: JsonSchema): JsonSchema {
  let count = 0;

  function inline(schema: unknown, within: readonly unknown[]): unknown {
    if (typeof schema === 'boolean') return schema;
    if (!isRecord(schema)) throw refuse(`${JSON.stringify(schema)} stands where a schema should.`);
    if (++count > MAX_SUBSCHEMAS) throw refuse(`It has more than ${MAX_SUBSCHEMAS} parts.`);
    // A recursive schema is shown to the model once; input is still checked against all of it.
    if (within.includes(schema)) return { type: schema.type };
    checkKeywords(schema);

    const inner = (child: unknown): unknown => inline(child, [...within, schema]);
    const entries = Object.entries(schema)
      .filter(([key]) => !DROPPED.has(key))
      .map(([key, value]): [string, unknown] => {
        if (HOLDS_SCHEMAS.has(key)) return [key, Array.isArray(value) ? value.map(inner) : inner(value)];
        if (!HOLDS_NAMED_SCHEMAS.has(key)) return [key, value];
        if (!isRecord(value)) throw refuse(`"${key}" must be an object.`);
        return [key, Object.fromEntries(Object.entries(value).map(([name, child]) => [name, inner(child)]))];
      });
    const target = typeof schema.$ref === 'string' ? inner(lookUp(root, schema.$ref)) : {};
    return { ...(target as object), ...Object.fromEntries(entries) };
  }

  const { properties, required } = flatten(inline(root, []) as JsonSchema);
  return { type: 'object', properties, ...(required.length > 0 && { required }) };
}

/** Merges a union or an intersection of objects into one object. */
function flatten(schema: JsonSchema): { properties: Record<string, unknown>; required: string[] } {
  const all = ((schema.allOf ?? []) as JsonSchema[]).map(flatten);
  const any = ((schema.anyOf ?? schema.oneOf ?? []) as JsonSchema[]).map(flatten);
  const describesObject = schema.properties ?? schema.required ?? all[0] ?? any[0];
  if (schema.type === undefined ? !describesObject : schema.type !== 'object') {
    throw refuse('It must describe an object, such as z.object({ … }) or { type: "object", properties }.');
  }

  const choices = new Map<string, Map<string, unknown>>();
  for (const [name, property] of any.flatMap((part) => Object.entries(part.properties))) {
    choices.set(
      name,
      (choices.get(name) ?? new Map<string, unknown>()).set(JSON.stringify(property), property),
    );
  }
  const properties = Object.fromEntries([
    ...[...choices].map(([name, forms]): [string, unknown] => {
      const anyOf = [...forms.values()];
      return [name, anyOf.length > 1 ? { anyOf } : anyOf[0]];
    }),
    ...all.flatMap((part) => Object.entries(part.properties)),
    ...Object.entries((schema.properties ?? {}) as Record<string, unknown>),
  ]);
  const required = new Set([
    ...((schema.required ?? []) as string[]),
    ...all.flatMap((part) => part.required),
    ...(any[0]?.required.filter((name) => any.every((part) => part.required.includes(name))) ?? []),
  ]);
  return { properties, required: [...required] };
}

function checkKeywords({ type = [], required = [], pattern }: JsonSchema): void {
  const wrong = [type].flat().find((name) => !TYPES.includes(name as string));
  if (wrong !== undefined) throw refuse(`${JSON.stringify(wrong)} is not a type. Use ${TYPES.join(', ')}.`);
  if (!Array.isArray(required)) throw refuse('"required" must be a list of property names.');
  try {
    if (typeof pattern === 'string') new RegExp(pattern);
  } catch (error) {
    throw refuse(`${messageOf(error)}.`);
  }
}

function lookUp(root: JsonSchema, reference: string): unknown {
  const [start, ...steps] = decodeURIComponent(reference).split('/');
  let target: unknown = start === '#' ? root : undefined;
  for (const step of steps) {
    target = (target as JsonSchema | undefined)?.[step.replaceAll('~1', '/').replaceAll('~0', '~')];
  }
  if (target === undefined) throw refuse(`The reference "${reference}" points to nothing inside it.`);
  return target;
}

function refuse(problem: string): SonicHandError {
  return new SonicHandError('invalid_argument', problem);
}
