/** What to do when the region or the credentials cannot be found. */
export const AWS_ADVICE = {
  region: 'Set AWS_REGION, for example to us-east-1, or give a region.',
  credentials:
    'Run "aws configure" or "aws sso login", or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. ' +
    'A Bedrock API key will not do.',
};
