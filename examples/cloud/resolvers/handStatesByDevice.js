import { util } from '@aws-appsync/utils';

export function request(ctx) {
  const { deviceName, limit, nextToken } = ctx.args;
  return {
    operation: 'Query',
    index: 'byDevice',
    query: {
      expression: 'deviceName = :device',
      expressionValues: util.dynamodb.toMapValues({ ':device': deviceName }),
    },
    scanIndexForward: false,
    limit: Math.min(limit || 20, 1000),
    nextToken,
  };
}

export function response(ctx) {
  if (ctx.error) util.error(ctx.error.message, ctx.error.type);
  return ctx.result;
}
