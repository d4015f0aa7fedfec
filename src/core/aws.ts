import { AWS_ADVICE } from './aws-advice.js';
import { messageOf, SonicHandError } from './errors.js';

/** AWS credentials, as the AWS SDK takes them. */
export interface AwsCredentials {
  /** The access key's id. */
  accessKeyId: string;
  /** The access key's secret. */
  secretAccessKey: string;
  /** Comes with temporary credentials. */
  sessionToken?: string;
  /** When temporary credentials stop working. */
  expiration?: Date;
}

/** How to reach an AWS service. Whatever is left out is found as the AWS SDK finds it. */
export interface AwsOptions {
  /** Default: `AWS_REGION`, or the profile's region. */
  region?: string;
  /** Credentials, or a provider of them. Default: the AWS SDK's credential chain. */
  credentials?: AwsCredentials | (() => Promise<AwsCredentials>);
  /** A URL in place of the service's own, such as an emulator's. */
  endpoint?: string;
}

/** The error for a failed look-up of the region or the credentials. */
export function missingAws(cause: unknown, retryable = false): SonicHandError {
  const problem = messageOf(cause).split('\n')[0]?.replace(/\.$/, '') ?? '';
  const message = /region/i.test(problem)
    ? `No usable AWS region is set. ${AWS_ADVICE.region}`
    : `No AWS credentials: ${problem}. ${AWS_ADVICE.credentials}`;
  return new SonicHandError('credentials', message, { cause, retryable });
}

export function checkEndpoint(endpoint: string | undefined): void {
  if (endpoint === undefined || (/^https?:\/\/./.test(endpoint) && URL.canParse(endpoint))) return;
  throw new SonicHandError(
    'invalid_argument',
    'endpoint must be a URL that begins with http:// or https://.',
  );
}
