import { extensions, util } from '@aws-appsync/utils';

export function request() {
  return { payload: null };
}

export function response(ctx) {
  const { filter } = ctx.args;
  if (filter) extensions.setSubscriptionFilter(util.transform.toSubscriptionFilter(filter));
  return null;
}
