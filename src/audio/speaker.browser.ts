import { abortable, Channel, SonicHandError, throwIfAborted } from '../core/index.js';
import type { AudioSource } from './chunk.js';
import { checkDeviceName, type PlayOptions, type Speaker, type SpeakerOptions } from './devices.js';
import { Slices } from './slices.js';
import { checkPage, closeContext, openContext, openWorklet, unlessStalled } from './web-audio.js';
import { findDevice } from './web-devices.js';

/** How far the source is read ahead, and so how long the page may be busy without a gap in the sound. */
const BUFFER_SECONDS = 1;
/** Silence that pushes the last sound out, beyond the latency that the browser admits to. */
const TAIL_SECONDS = 0.05;

/** Not every browser can choose an output. */
type Output = AudioContext & { setSinkId?(id: string): Promise<void> };

/** The browser's `speaker()`. Its contract is in `speaker.ts`. */
export function speaker(options: SpeakerOptions = {}): Speaker {
  checkDeviceName('speaker', options.device);
  return {
    async play(source: AudioSource, { signal }: PlayOptions = {}): Promise<void> {
      const slices = new Slices(source);
      let context: AudioContext | undefined;
      try {
        throwIfAborted(signal);
        checkPage('speaker');
        // Before any `await`, so that the caller's click still counts as leave to play.
        context = openContext();
        await abortable(feed(context, slices, options), signal);
      } finally {
        slices.release();
        if (context) await closeContext(context);
      }
    },
  };
}

async function feed(context: Output, slices: Slices, { device, workletUrl }: SpeakerOptions): Promise<void> {
  if (device !== undefined) await chooseOutput(context, device);
  const { port } = await openWorklet(context, 'speaker', workletUrl);
  const { sampleRate } = context;
  let held = 0;
  // Only the latest news matters: that something has changed.
  const changes = new Channel<void>({ name: 'speaker()', limit: 1, dropOldest: true });
  context.onstatechange = () => changes.push();
  port.onmessage = ({ data: played }: MessageEvent<number>) => {
    held -= played;
    changes.push();
  };

  /** Also waits while the context is paused: a backlog from that time would outlast a barge-in. */
  async function drainTo(seconds: number): Promise<void> {
    while (context.state !== 'running' || held > seconds * sampleRate) {
      if (context.state === 'closed') throw new SonicHandError('closed', 'The speaker was closed.');
      await unlessStalled(changes.next(), context, 'speaker');
    }
  }

  function write(samples: Float32Array): void {
    held += samples.length;
    if (samples.length > 0) port.postMessage(samples);
  }

  await drainTo(0);
  for await (const slice of slices.at(sampleRate)) {
    write(slice);
    await drainTo(BUFFER_SECONDS);
  }
  const latency = context.baseLatency + (context.outputLatency || 0);
  write(new Float32Array(Math.ceil((latency + TAIL_SECONDS) * sampleRate)));
  await drainTo(0);
}

async function chooseOutput(context: Output, device: string): Promise<void> {
  if (!context.setSinkId) {
    throw new SonicHandError(
      'invalid_argument',
      'This browser plays on the default output only. Leave out device.',
    );
  }
  const id = await findDevice('speaker', device);
  // The list calls the default output "default", and setSinkId calls it "".
  await context.setSinkId(id === 'default' ? '' : id).catch((cause: unknown) => {
    const message = `The browser cannot play on ${JSON.stringify(device)}. Choose another device.`;
    throw new SonicHandError('hardware', message, { cause });
  });
}
