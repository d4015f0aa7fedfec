import { missingAws, type AwsCredentials, type AwsOptions } from './aws.js';

interface Resolved {
  region: string;
  credentials: AwsCredentials;
}

/** Returns a function that gives the region and current credentials, found as the AWS SDK finds them. */
export function resolveAws({ region, credentials }: AwsOptions): () => Promise<Resolved> {
  let defaults:
    Promise<{ region: () => Promise<string>; credentials: () => Promise<AwsCredentials> }> | undefined;
  // Any AWS client holds the default chains. It is loaded only if one of them is needed.
  const sdk = (): NonNullable<typeof defaults> =>
    (defaults ??= import('@aws-sdk/client-bedrock-runtime').then(
      ({ BedrockRuntimeClient }) => new BedrockRuntimeClient({ region }).config,
    ));
  return async () => {
    try {
      const where = region ?? (await (await sdk()).region());
      const source = credentials ?? (await sdk()).credentials;
      return { region: where, credentials: typeof source === 'function' ? await source() : source };
    } catch (cause) {
      throw missingAws(cause);
    }
  };
}
