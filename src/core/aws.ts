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
