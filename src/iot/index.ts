export { brokerAt } from './broker.js';
export { IotDevice, type IotDeviceOptions, type ReceivedSentence } from './device.js';
export type { IotOptions, LinkEvent, PublishOptions } from './options.js';
export { IotPublisher, type PublisherEvent, type PublishSentenceOptions } from './publisher.js';
export { checkSentence, type Sentence } from './sentence.js';
export type { FingerAngles, ReceivedState, StateMessage } from './state.js';
export type { SentenceStatus } from './status.js';
export { topicsFor } from './topics.js';
