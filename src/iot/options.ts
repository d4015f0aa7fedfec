import type { Clock, Logger, SonicHandError } from '../core/index.js';

/** How to reach the broker, and which hand to talk about. */
export interface IotOptions {
  /** The broker: `mqtt://`, `mqtts://`, `ws://` or `wss://`, with `user:password@` if it needs them. */
  url: string;
  /** The hand's name: 1 to 100 letters, digits or any of `-_:.`. */
  device: string;
  /** The topic levels before the device's name. Default: `the-project/robotic-hand`. */
  topicPrefix?: string;
  /** The MQTT client id. Default: a unique one for a publisher, and `sonic-hand-<device>` for a device. */
  clientId?: string;
  /** The limit for each attempt to connect and subscribe. Default: 5,000. */
  connectTimeoutMs?: number;
  /** How long a message may wait for the broker's acknowledgement, time offline included. Default: 10,000. */
  publishTimeoutMs?: number;
  /** Aborts connecting. It has no effect afterwards. */
  signal?: AbortSignal;
  /** Told of lost links and unreadable messages. */
  logger?: Logger;
  /** Times deadlines and retries. Default: real time. */
  clock?: Clock;
}

/** Options of one publish. */
export interface PublishOptions {
  /** Stops the wait. A message that has already left may still arrive. */
  signal?: AbortSignal;
}

/** What happens on the link to the broker. */
export type LinkEvent =
  | {
      /** The link broke, or an attempt to restore it failed. Another attempt follows. */
      type: 'offline';
      /** The cause. */
      error: SonicHandError;
    }
  | {
      /** The link is back. */
      type: 'online';
    }
  | {
      /** A message could not be read, and was skipped. */
      type: 'invalid-message';
      /** Where it came. */
      topic: string;
      /** What is wrong with it. */
      error: SonicHandError;
    };
