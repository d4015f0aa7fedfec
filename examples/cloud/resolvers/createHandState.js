import { util } from '@aws-appsync/utils';

const KEEP_SECONDS = 30 * 24 * 60 * 60;

export function request(ctx) {
  const { input } = ctx.args;
  const id = util.autoId();
  const now = util.time.nowISO8601();
  const item = {
    ...input,
    createdAt: now,
    updatedAt: now,
    // The index sorts by this text. Whole seconds tie, and the offset gives them all one width.
    place: `${20000000000 + input.timestamp}#${now}#${id}`,
    expiresAt: util.time.nowEpochSeconds() + KEEP_SECONDS,
  };
  return {
    operation: 'PutItem',
    key: util.dynamodb.toMapValues({ id }),
    attributeValues: util.dynamodb.toMapValues(item),
  };
}

export function response(ctx) {
  if (ctx.error) util.error(ctx.error.message, ctx.error.type);
  return ctx.result;
}
