/**
 * Sentences and hand states over MQTT and AppSync.
 * @module sonic-hand/iot
 */
export { SonicHandError, type ErrorCode } from '../core/index.js';
export {
  HandStateClient,
  handStateHandler,
  IotDevice,
  IotPublisher,
  type AppSyncAuth,
  type AppSyncOptions,
  type AwsIotOptions,
  type DeviceEvent,
  type FingerAngles,
  type HandStateEvent,
  type HandStateRecord,
  type HistoryOptions,
  type HistoryPage,
  type IotDeviceOptions,
  type IotOptions,
  type JsonMessage,
  type JsonOptions,
  type JsonValue,
  type LinkEvent,
  type Presence,
  type PublisherEvent,
  type PublishOptions,
  type PublishSentenceOptions,
  type ReceivedSentence,
  type ReceivedState,
  type Sentence,
  type SentenceStatus,
  type StateMessage,
  type StopOptions,
  type SubscribeOptions,
  type TlsOptions,
} from '../iot/index.js';
