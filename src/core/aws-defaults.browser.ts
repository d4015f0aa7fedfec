import { missingAws, type AwsCredentials, type AwsOptions } from './aws.js';
import { SonicHandError } from './errors.js';

/** A page has no environment or profile to fall back on. */
export function resolveAws({
  region,
  credentials,
}: AwsOptions): () => Promise<{ region: string; credentials: AwsCredentials }> {
  return async () => {
    if (!region || !credentials) {
      throw new SonicHandError('credentials', 'In a browser, give both region and credentials.');
    }
    try {
      return { region, credentials: typeof credentials === 'function' ? await credentials() : credentials };
    } catch (cause) {
      throw missingAws(cause);
    }
  };
}
