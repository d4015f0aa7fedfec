import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { buildSchema, executeSync, parse, validate } from 'graphql';
import type { Mode } from './appsync-auth.js';

const BUILT_IN = `
  scalar AWSDateTime
  directive @aws_iam on OBJECT | FIELD_DEFINITION
  directive @aws_cognito_user_pools on OBJECT | FIELD_DEFINITION
  directive @aws_subscribe(mutations: [String]) on FIELD_DEFINITION`;
/** What the original project's API has in place of an index. */
const SCAN = `
  input ModelStringInput { eq: String }
  input ModelHandStateFilterInput { deviceName: ModelStringInput }
  extend type Query { listHandStates(filter: ModelHandStateFilterInput, limit: Int, nextToken: String): HandStatePage }`;
const deployed = readFileSync(new URL('../../examples/cloud/schema.graphql', import.meta.url), 'utf8');
const schema = buildSchema([BUILT_IN, deployed, SCAN].join('\n'));
/** DynamoDB ends a page at 1 MB, whatever the limit. */
const PAGE_ROWS = 7;

function pageOf(rows: any[], { limit, nextToken }: any) {
  const start = nextToken ? rows.findIndex(({ id }) => id === nextToken) + 1 : 0;
  const size = Math.min(limit ?? 20, PAGE_ROWS);
  const items = rows.slice(start, start + size);
  return { items, nextToken: items.length === size ? items.at(-1).id : null };
}

export const matches = (filter: any, row: any) => !filter || filter.deviceName.eq === row.deviceName;

/** Executes an operation on the example's schema. An API key opens every field, as in the original project. */
export function execute(
  { query, variables }: any,
  mode: Mode,
  resolvers: Record<string, (args: any) => unknown>,
): any {
  const document = parse(query);
  const errors = validate(schema, document);
  if (errors.length > 0) return { data: null, errors };
  const result = executeSync({
    schema,
    document,
    variableValues: variables,
    fieldResolver(source, args, _context, { fieldName, parentType, path }) {
      if (path.prev) return source[fieldName];
      const modes = parentType.getFields()[fieldName]!.astNode!.directives!.map(({ name }) => name.value);
      if (mode === 'aws_api_key' || modes.includes(mode)) return resolvers[fieldName]!(args);
      throw new Error(`Not Authorized to access ${fieldName} on type ${parentType.name}`);
    },
  });
  const typed = result.errors?.map(({ message }) => ({
    message,
    errorType: message.startsWith('Not Authorized') ? 'Unauthorized' : undefined,
  }));
  return { data: result.data, errors: typed };
}

/** Resolvers over a table in memory. */
export function tableOf(rows: any[]) {
  return {
    createHandState({ input }: any) {
      const now = new Date(1_700_000_000_000 + rows.length).toISOString();
      rows.push({ ...input, id: randomUUID(), createdAt: now, updatedAt: now });
      return rows.at(-1);
    },
    handStatesByDevice(args: any) {
      const own = rows.filter(({ deviceName }) => deviceName === args.deviceName);
      return pageOf(own.sort((a, b) => a.timestamp - b.timestamp).reverse(), args);
    },
    // A scan goes by key, and applies its limit before its filter.
    listHandStates(args: any) {
      const page = pageOf(
        rows.toSorted((a, b) => a.id.localeCompare(b.id)),
        args,
      );
      return { ...page, items: page.items.filter((row) => matches(args.filter, row)) };
    },
  };
}
