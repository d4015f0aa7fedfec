export {
  SonicHandError,
  type AwsCredentials,
  type AwsOptions,
  type Clock,
  type ErrorCode,
  type Logger,
} from '../core/index.js';
