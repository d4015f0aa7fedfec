import { SonicHandError } from '../core/index.js';
import type { IotOptions } from './options.js';

const DEFAULT_PREFIX = 'the-project/robotic-hand';
/** The characters of an AWS IoT thing name, and the dot of a host name. */
const DEVICE_NAME = /^[\w:.-]{1,100}$/;
/** With the device and the leaf, six levels make the eight that AWS IoT Core allows. */
const PREFIX = /^(?!\$)[^/+#\p{C}]+(\/[^/+#\p{C}]+){0,5}$/u;
const MAX_TOPIC_BYTES = 256;
const MAX_LEVELS = 8;

export interface Topics {
  device: string;
  action: string;
  state: string;
  /** Absent with `extraTopics: false`. */
  extra?: { status: string; control: string; presence: string };
}

/** The topics of one hand. Neither name can bring in a wildcard, nor the device's a topic level. */
export function topicsFor(device: string, prefix = DEFAULT_PREFIX): Topics {
  if (typeof device !== 'string' || !DEVICE_NAME.test(device)) {
    throw new SonicHandError(
      'invalid_argument',
      `${JSON.stringify(device)} is not a device name. Use 1 to 100 letters, digits or any of "-_:.".`,
    );
  }
  const base = `${prefix}/${device}`;
  const extra = { status: `${base}/status`, control: `${base}/control`, presence: `${base}/presence` };
  if (!PREFIX.test(prefix) || !fits(extra.presence)) {
    throw new SonicHandError(
      'invalid_argument',
      `${JSON.stringify(prefix)} is not a topic prefix. Use 1 to 6 levels without "+", "#" or a leading "$", and keep topics within ${MAX_TOPIC_BYTES} bytes.`,
    );
  }
  return { device, action: `${base}/action`, state: `${base}/state`, extra };
}

/** The topics that the options name, by `device` or by `topic`. */
export function topicsOf({ device, topic, topicPrefix, extraTopics = true }: IotOptions): Topics {
  if (
    (device === undefined) === (topic === undefined) ||
    (topic !== undefined && topicPrefix !== undefined)
  ) {
    throw new SonicHandError(
      'invalid_argument',
      'Name the hand by either device (with topicPrefix) or topic.',
    );
  }
  const [, prefix = topicPrefix, name = device] = /^(.+)\/([^/]+)\/action$/.exec(topic ?? '') ?? [];
  if (name === undefined) {
    throw new SonicHandError(
      'invalid_argument',
      `${JSON.stringify(topic)} is not an action topic. Write it like ${DEFAULT_PREFIX}/hand-1/action.`,
    );
  }
  const topics = topicsFor(name, prefix);
  return extraTopics ? topics : { ...topics, extra: undefined };
}

/** Throws unless AWS IoT Core would take this topic. Only a filter may hold wildcards, each as a whole level. */
export function checkTopic(topic: string, kind: 'topic' | 'filter'): void {
  const levels = typeof topic === 'string' && topic !== '' ? topic.split('/') : [];
  const isWildcard = (level: string, index: number): boolean =>
    kind === 'filter' && (level === '+' || (level === '#' && index === levels.length - 1));
  const wellFormed = levels.every((level, index) => isWildcard(level, index) || !/[+#\p{C}]/u.test(level));
  if (wellFormed && levels.length > 0 && levels.length <= MAX_LEVELS && fits(topic)) return;
  const wildcards = kind === 'filter' ? '"+" only as a level and "#" only as the last' : 'no "+" or "#"';
  throw new SonicHandError(
    'invalid_argument',
    `${JSON.stringify(topic)} is not a ${kind}. Use 1 to ${MAX_LEVELS} levels within ${MAX_TOPIC_BYTES} bytes, with ${wildcards}.`,
  );
}

/** Whether a message on `topic` belongs to a subscription. A shared one is matched without its group. */
export function matches(filter: string, topic: string): boolean {
  const wanted = filter.replace(/^\$share\/[^/]+\//, '').split('/');
  const levels = topic.split('/');
  const open = wanted.at(-1) === '#';
  if (open) wanted.pop();
  if (open ? levels.length < wanted.length : levels.length !== wanted.length) return false;
  return wanted.every((level, index) => level === '+' || level === levels[index]);
}

const fits = (topic: string): boolean => new TextEncoder().encode(topic).length <= MAX_TOPIC_BYTES;
