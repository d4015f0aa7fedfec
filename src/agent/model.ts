import {
  BedrockRuntimeClient,
  ConverseStreamCommand,
  type ConverseStreamOutput,
  type ConverseStreamRequest,
  type InferenceConfiguration,
} from '@aws-sdk/client-bedrock-runtime';
import {
  callBedrock,
  checkRange,
  MAX_DELAY_MS,
  SILENT_AWS_LOGGER,
  SonicHandError,
  systemClock,
  type Advice,
  type Clock,
} from '../core/index.js';
import type { TextAgentOptions } from './types.js';

const ADVICE: Advice = {
  access_denied:
    'Allow bedrock:InvokeModelWithResponseStream on the inference profile and its models, and bedrock:InvokeTool for system tools.',
  not_found: 'Check the model and the region, or try the model global.amazon.nova-2-lite-v1:0.',
  throttled: 'Try again later, or ask AWS for a higher quota.',
  connection: 'Check the network, the region and the endpoint.',
};

export type Prompt = Pick<ConverseStreamRequest, 'messages' | 'toolConfig'> & { system: string | undefined };

/** Bedrock's ConverseStream, with a limit on every wait and its failures explained. */
export class Model {
  readonly clock: Clock;
  readonly #client: BedrockRuntimeClient;
  readonly #ownsClient: boolean;
  readonly #id: string | undefined;
  readonly #inference: InferenceConfiguration;
  readonly #timeoutMs: number;

  constructor(options: Omit<TextAgentOptions, 'tools'>) {
    const { client, region, credentials, endpoint, model } = options;
    const refuse = (message: string): SonicHandError => new SonicHandError('invalid_argument', message);
    if (client && (region ?? credentials ?? endpoint) !== undefined) {
      throw refuse('Give either client, or region, credentials and endpoint.');
    }
    if (endpoint !== undefined && !/^https?:\/\/./.test(endpoint)) {
      throw refuse('endpoint must be a URL that begins with http:// or https://.');
    }
    if (region === '' || model === '')
      throw refuse('region and model cannot be empty. Leave them out for the defaults.');
    this.clock = options.clock ?? systemClock;
    this.#id = model;
    this.#inference = inferenceConfig(options.inference);
    this.#timeoutMs = checkRange('timeoutMs', options.timeoutMs ?? 60_000, 1, MAX_DELAY_MS);
    this.#ownsClient = !client;
    this.#client =
      client ?? new BedrockRuntimeClient({ region, credentials, endpoint, logger: SILENT_AWS_LOGGER });
  }

  /** The events of one reply. However the loop is left, the request ends. */
  async *stream({ system, ...prompt }: Prompt, signal: AbortSignal): AsyncGenerator<ConverseStreamOutput> {
    const limits = { timeoutMs: this.#timeoutMs, clock: this.clock, signal, advice: ADVICE };
    const request = new AbortController();
    const end = (): void => request.abort();
    // The signal may fire while the reader is away, when no wait is there to notice.
    signal.addEventListener('abort', end);
    try {
      const { stream } = await callBedrock(async () => {
        const command = new ConverseStreamCommand({
          ...prompt,
          modelId: this.#id ?? defaultModel(await this.#client.config.region()),
          system: system?.trim() ? [{ text: system }] : undefined,
          inferenceConfig: this.#inference,
        });
        return this.#client.send(command, { abortSignal: request.signal });
      }, limits);
      const events = stream?.[Symbol.asyncIterator]();
      while (events) {
        const next = await callBedrock(() => events.next(), limits);
        if (next.done) return;
        yield next.value;
      }
    } finally {
      signal.removeEventListener('abort', end);
      end();
    }
  }

  close(): void {
    if (this.#ownsClient) this.#client.destroy();
  }
}

/** Nova 2 Lite is offered only through inference profiles. A region's own geography is preferred to `global`. */
function defaultModel(region: string): string {
  const geography = /^ap-northeast-[13]$/.test(region) ? 'jp' : /^(us|eu)-/.exec(region)?.[1];
  return `${geography ?? 'global'}.amazon.nova-2-lite-v1:0`;
}

function inferenceConfig(inference: TextAgentOptions['inference'] = {}): InferenceConfiguration {
  const { maxTokens, topP, temperature = 0, stopSequences } = inference;
  checkRange('inference.maxTokens', maxTokens ?? 1, 1, 2 ** 31 - 1);
  checkRange('inference.topP', topP ?? 1, 0, 1);
  checkRange('inference.temperature', temperature, 0, 1);
  return { maxTokens, topP, temperature, stopSequences: stopSequences && [...stopSequences] };
}
