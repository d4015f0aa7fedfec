import { onTestFinished } from 'vitest';
import { openPage, serveBundle } from '../support/browser.js';

/** Notes each context and track that the page opens, and can give contexts the rate of another device. */
const WATCH = `
  import * as audio from 'sonic-hand/audio';
  const contexts = [], tracks = [];
  const Context = AudioContext;
  window.AudioContext = class extends Context {
    constructor(options) {
      if (options?.sampleRate) throw new Error('Firefox connects a microphone only at the rate of the device.');
      super({ sampleRate: window.deviceRate });
      contexts.push(this);
    }
  };
  const devices = navigator.mediaDevices;
  const ask = devices?.getUserMedia.bind(devices);
  if (devices) devices.getUserMedia = async ({ audio }) => {
    const stream = await ask({ audio: { ...audio, ...window.constraints } });
    tracks.push(...stream.getTracks());
    return stream;
  };
  const until = async (condition) => {
    while (!condition()) await new Promise((resolve) => setTimeout(resolve, 5));
  };
  Object.assign(window, audio, {
    contexts, tracks, until,
    failure: (work) => work.then(() => 'no error', ({ code, message, retryable }) => ({ code, message, retryable })),
    freed: () => until(() => contexts.every((c) => c.state === 'closed') && tracks.every((t) => t.readyState === 'ended'))
      .then(() => ({ contexts: contexts.length, tracks: tracks.length })),
    tone: (seconds, sampleRate = 24000) => ({
      samples: Int16Array.from({ length: seconds * sampleRate }, (_, at) => 9000 + 8000 * Math.sin(at / 9) + (at % 997)),
      sampleRate,
    }),
  });
`;

/** Copies all that reaches the first context's output into `heard`, by a worklet of its own. */
export const TAP = `
  const tap = URL.createObjectURL(new Blob([\`registerProcessor('tap', class extends AudioWorkletProcessor {
    process([[input]]) { if (input) this.port.postMessage(input); return true; }
  })\`], { type: 'text/javascript' }));
  const { addModule } = Worklet.prototype, { connect } = AudioNode.prototype;
  Worklet.prototype.addModule = async function (url) {
    await addModule.call(this, tap);
    return addModule.call(this, url);
  };
  window.heard = [];
  AudioNode.prototype.connect = function (target) {
    if (target === this.context.destination && this.context === contexts[0]) {
      const node = new AudioWorkletNode(this.context, 'tap', { numberOfOutputs: 0 });
      node.port.onmessage = ({ data }) => heard.push(...data);
      connect.call(this, node);
    }
    return connect.call(this, target);
  };
`;

type Options = Parameters<typeof openPage>[0] & {
  script?: string;
  headers?: Record<string, string>;
  files?: Record<string, string>;
};

/** A page with the built `sonic-hand/audio` in scope. `run` evaluates the body of an async function in it. */
export async function audioPage({ script = '', headers, files, ...options }: Options = {}) {
  const url = await serveBundle(WATCH + script, headers, files);
  const { page, errors } = await openPage(options);
  onTestFinished(() => {
    if (errors.length > 0) throw new AggregateError(errors, `Uncaught in the page: ${errors.join('; ')}`);
  });
  const lines: string[] = [];
  page.on('console', (line) => line.type() === 'log' && lines.push(line.text()));
  /** What the page has logged, once that is `count` lines. */
  async function logged(count: number) {
    while (lines.length < count) await page.waitForEvent('console');
    return lines;
  }
  await page.goto(url);
  const run = <T = unknown>(body: string) => page.evaluate<T>(`(async () => { ${body} })()`);
  return { page, url, run, logged };
}
