import { Worker } from 'node:worker_threads';
import {
  deferred,
  messageOf,
  SonicHandError,
  systemClock,
  withTimeout,
  type Deferred,
} from '../core/index.js';
import { loadMoonshine, loadSilero, type Models } from './models.js';

/** The longest wait for the worker's next answer. */
const STALL_MS = 120_000;

/** Built from text rather than a file, so that it starts alike from the sources, both builds and a bundle. */
const source = (): string => `
  const { readFileSync } = require('node:fs');
  const { join } = require('node:path');
  const { pathToFileURL } = require('node:url');
  const { parentPort, workerData: dir } = require('node:worker_threads');
  const __name = (value) => value; // tsx wraps named functions in a call to this

  async function load() {
    const ort = await import(pathToFileURL(join(dir, 'ort.mjs')));
    const tokenizer = (await import(pathToFileURL(join(dir, 'tokenizer.mjs')))).default;
    ort.env.logLevel = 'fatal';
    ort.env.wasm.numThreads = 1;
    ort.env.wasm.wasmBinary = readFileSync(join(dir, 'ort-wasm-simd-threaded.wasm'));
    const runtime = {
      open: (file) => ort.InferenceSession.create(readFileSync(join(dir, file)), { logSeverityLevel: 4 }),
      tensor: (type, data, shape) => new ort.Tensor(type, data, shape),
      decodeTokens: (ids) => tokenizer.decode(ids),
    };
    return {
      ready() {},
      detect: await (${loadSilero.toString()})(runtime),
      transcribe: await (${loadMoonshine.toString()})(runtime),
    };
  }

  const models = load();
  let queue = models;
  parentPort.on('message', ({ method, args }) => {
    queue = queue
      .then(async () => parentPort.postMessage(await (await models)[method](...args)))
      .catch((error) => process.nextTick(() => { throw error; }));
  });
`;

/** The models, on a thread of their own so that inference never stalls the caller's timers. */
export class ModelWorker implements Models {
  readonly #worker: Worker;
  /** The worker answers in order. */
  readonly #waiting: Deferred<unknown>[] = [];
  #failure: Error | undefined;

  constructor(dir: string) {
    // Flags of this process, such as --input-type or a loader, are not meant for the worker.
    this.#worker = new Worker(source(), { eval: true, workerData: dir, execArgv: [] });
    this.#worker.on('message', (answer) => {
      this.#waiting.shift()?.resolve(answer);
      if (this.#waiting.length === 0 && !this.#failure) this.#worker.unref();
    });
    this.#worker.on('error', (cause) => this.#fail(crash(cause)));
    this.#worker.on('exit', (status) => this.#fail(crash(`its thread ended with status ${status}`)));
  }

  /** Resolves once the models are loaded. */
  ready(): Promise<void> {
    return this.#call('ready', []);
  }

  detect(...args: Parameters<Models['detect']>): ReturnType<Models['detect']> {
    return this.#call('detect', args);
  }

  transcribe(samples: Float32Array): Promise<string> {
    return this.#call('transcribe', [samples]);
  }

  async close(): Promise<void> {
    this.#fail(new SonicHandError('closed', 'The speech recogniser is closed.'));
    await this.#worker.terminate();
  }

  async #call<T>(method: keyof Models | 'ready', args: unknown[]): Promise<T> {
    if (this.#failure) throw this.#failure;
    const answer = deferred<unknown>();
    const place = this.#waiting.push(answer);
    this.#worker.ref();
    this.#worker.postMessage({ method, args });
    const late = (): Error =>
      new SonicHandError('timeout', 'The speech engine stopped answering. Check for free memory and CPU.');
    return (await withTimeout(answer.promise, systemClock, place * STALL_MS, late)) as T;
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    for (const { reject } of this.#waiting.splice(0)) reject(this.#failure);
  }
}

function crash(cause: unknown): SonicHandError {
  const reason = messageOf(cause).split('\n')[0];
  const message = `The speech engine failed: ${reason}. It needs WebAssembly and about 600 MB of free memory.`;
  return new SonicHandError('service', message, { cause });
}
