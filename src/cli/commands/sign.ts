import { fileURLToPath } from 'node:url';
import {
  microphone,
  readAudio,
  type AudioChunk,
  type MicrophoneOptions,
  type ReadAudioOptions,
} from '../../audio/index.js';
import { abortable, SonicHandError, systemCode } from '../../core/index.js';
import { spelledText } from '../../hand/index.js';
import { checkSentence } from '../../iot/index.js';
import { readLiveFlags, type LiveFlags } from '../live-flags.js';
import { Reporter } from '../report.js';
import { checkPartOptions, partsOf, type PartOptions } from '../local-pipeline/parts.js';
import { LocalPipeline } from '../local-pipeline/local-pipeline.js';
import { nothingSigned } from '../signed-text.js';
import { checkFlag, UsageError } from '../usage.js';

/** Relative to dist/, where this code runs. */
const BUNDLED_RECORDING = new URL('../assets/hello.wav', import.meta.url);

export interface SignFlags extends Omit<PartOptions, 'listen'>, LiveFlags {
  text?: string;
  mic?: boolean;
  micDevice?: string;
  json?: boolean;
}

/** Takes speech or text through the whole pipeline. It ends with the last sentence, or for `--mic` at the signal. */
export async function sign(file: string | undefined, flags: SignFlags, signal: AbortSignal): Promise<void> {
  checkUsage(file, flags);
  const options = { ...flags, listen: flags.text === undefined, live: await readLiveFlags(flags) };
  using reporter = new Reporter(flags.json ?? false);
  reporter.show({ type: 'parts', ...partsOf(options) });

  const mic = { device: flags.micDevice, signal };
  if (flags.mic) await tryMicrophone(mic);
  const reading = { signal, logger: reporter.logger };
  const input = flags.mic
    ? undefined
    : (flags.text ?? (await abortable(openRecording(file, reading), signal)));
  let sentences = 0;
  let signedAny = false;
  let skippedAny = flags.text !== undefined && spelledText(flags.text) === '';
  let unsigned: string | undefined;
  await using pipeline = await LocalPipeline.start({
    ...options,
    signal,
    onEvent(event) {
      if (event.type === 'sentence' || event.type === 'caption') sentences++;
      if (event.type === 'signed') {
        signedAny ||= event.signed !== '';
        skippedAny ||= event.skipped.length > 0;
      }
      if (event.type === 'unsigned') unsigned ??= event.reason ?? "Check the hand's agent.";
      reporter.show(event);
    },
  });

  if (input === undefined) {
    reporter.show({ type: 'input', source: 'the microphone (Ctrl-C stops)' });
    await pipeline.sendLive(microphone({ ...mic, logger: reporter.logger }));
  } else if (typeof input === 'string') {
    await pipeline.sendText(input);
  } else {
    reporter.show({ type: 'input', source: describeSource(file) });
    await pipeline.sendAudio(input.chunks);
  }
  await pipeline.finish();
  if (typeof input === 'object' && input.failure) throw input.failure;
  if (sentences === 0) reporter.show({ type: 'no-speech' });
  if (unsigned) throw new SonicHandError('rejected', `A sentence was not signed. ${unsigned}`);
  if (skippedAny && !signedAny) throw nothingSigned();
}

function checkUsage(file: string | undefined, flags: SignFlags): void {
  const { text, mic, micDevice } = flags;
  if (file !== undefined && text !== undefined) {
    throw new UsageError('Give a file or --text, not both. Put text of several words in quotes.');
  }
  if (mic && (file ?? text) !== undefined) throw new UsageError('Give --mic, a file or --text: only one.');
  if (micDevice !== undefined) {
    if (!mic) throw new UsageError('--mic-device names the microphone of --mic. Add --mic.');
    checkFlag('--mic-device', () => microphone({ device: micDevice }));
  }
  if (file === '-' && process.stdin.isTTY) {
    throw new UsageError('Standard input is a terminal. Pipe a recording in, or name a file.');
  }
  if (text !== undefined) checkFlag('--text', () => checkSentence(text));
  checkPartOptions(flags);
}

/** Refuses a missing microphone before anything downloads, and frees it, so that nothing is recorded meanwhile. */
async function tryMicrophone(options: MicrophoneOptions): Promise<void> {
  const chunks = microphone(options);
  await chunks.next();
  await chunks.return?.();
}

interface Recording {
  chunks: AsyncIterable<AudioChunk>;
  /** Why the chunks ended early. What was heard until then is still signed. */
  failure?: SonicHandError;
}

/** Reads the first chunk now, so that a bad file is refused before anything starts or downloads. */
async function openRecording(file: string | undefined, options: ReadAudioOptions): Promise<Recording> {
  const source = file === '-' ? process.stdin : (file ?? fileURLToPath(BUNDLED_RECORDING));
  const rest = readAudio(source, options);
  const first = await rest.next().catch((error: Error) => Promise.reject(pointToText(file, error)));
  const recording: Recording = { chunks: chunks() };
  async function* chunks(): AsyncGenerator<AudioChunk> {
    try {
      if (!first.done) yield first.value;
      yield* rest;
    } catch (error) {
      if (!(error instanceof SonicHandError && error.code === 'invalid_data')) throw error;
      recording.failure = error;
    } finally {
      await rest.return();
    }
  }
  return recording;
}

/** A missing file with no extension is most likely a sentence. */
function pointToText(file: string | undefined, error: Error): Error {
  const missing = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(systemCode(error.cause) ?? '');
  if (!missing || file === undefined || /\.(?!\d+$)[a-z\d]{2,4}$/i.test(file)) return error;
  const message = `The file ${JSON.stringify(file)} does not exist. To sign these words, put --text before them.`;
  return new SonicHandError('not_found', message, { cause: error });
}

function describeSource(file: string | undefined): string {
  if (file === undefined) return 'the bundled recording (a synthetic voice)';
  return file === '-' ? 'standard input' : file;
}
