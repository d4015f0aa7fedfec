export { brokerOf } from './aws-broker.js';
export { iotCredentials } from './credentials/provider.js';
export type { IotCredentialsOptions } from './credentials/options.js';
export type { DeviceEvent } from './device.js';
export type { JsonMessage, JsonOptions, JsonValue } from './json-topics.js';
export type { AwsIotOptions, TlsOptions } from './options.js';
export type { Presence } from './presence.js';
export type { StopOptions } from './stop-sender.js';
export { agentPortOf, type AgentPort } from './agent-port.js';
export type { LossEvent } from './notice.js';
export type { OutcomeOptions } from './outcomes.js';
export { sentAfter, sentBeforeClear, type Stop } from './stop.js';
export { brokerAt } from './broker.js';
export {
  IotDevice,
  type IotDeviceOptions,
  type PublishStatusOptions,
  type ReceivedSentence,
} from './device.js';
export type { IotOptions, LinkEvent, PublishOptions } from './options.js';
export {
  IotPublisher,
  type PublisherEvent,
  type PublishSentenceOptions,
  type SignOptions,
} from './publisher.js';
export { checkSentence, digestOf, type Sentence, type SentenceMessage } from './sentence.js';
export type { FingerAngles, ReceivedState, StateMessage } from './state.js';
export type { SentenceStatus } from './status.js';
export { topicsFor, topicsOf } from './topics.js';
export { HandStateClient } from './appsync/client.js';
export { handStateHandler } from './appsync/handler.js';
export type { HistoryOptions, HistoryPage } from './appsync/history.js';
export type { AppSyncAuth, AppSyncOptions } from './appsync/options.js';
export type { HandStateRecord } from './appsync/record.js';
export type { HandStateEvent, SubscribeOptions } from './appsync/subscription.js';
