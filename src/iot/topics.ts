import { SonicHandError } from '../core/index.js';

const DEFAULT_PREFIX = 'the-project/robotic-hand';
/** The characters of an AWS IoT thing name, and the dot of a host name. */
const DEVICE_NAME = /^[\w:.-]{1,100}$/;
/** With the device and the leaf, six levels make the eight that AWS IoT Core allows. */
const PREFIX = /^(?!\$)[^/+#\p{C}]+(\/[^/+#\p{C}]+){0,5}$/u;
const MAX_TOPIC_BYTES = 256;

export interface Topics {
  action: string;
  state: string;
  status: string;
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
  const topics = { action: `${base}/action`, state: `${base}/state`, status: `${base}/status` };
  if (!PREFIX.test(prefix) || new TextEncoder().encode(topics.action).length > MAX_TOPIC_BYTES) {
    throw new SonicHandError(
      'invalid_argument',
      `${JSON.stringify(prefix)} is not a topic prefix. Use 1 to 6 levels without "+", "#" or a leading "$", and keep topics within ${MAX_TOPIC_BYTES} bytes.`,
    );
  }
  return topics;
}
