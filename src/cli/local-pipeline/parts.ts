import { messageOf, randomId, type Clock, type Logger } from '../../core/index.js';
import { BedrockEmulator, BrokerEmulator } from '../../emulators/index.js';
import { IotDevice, IotPublisher } from '../../iot/index.js';
import { EdgeAgent, SpeechRelay, type LiveOptions } from '../../pipeline/index.js';
import { HAND_FLAGS, type HandFlags } from '../hand-flags.js';
import { describeHandPart, openHand } from '../hand.js';
import {
  checkBrokerFlags,
  describeBroker,
  handName,
  iotOptionsOf,
  namesBroker,
  type BrokerFlags,
} from '../broker-flags.js';
import { checkModelFlags, UsageError } from '../usage.js';
import type { Parts, PipelineEvent } from './events.js';
import { withoutWasmTierUp } from './wasm-tiering.js';

/** A speaker at a talk barely stops between sentences, and each needs its caption at once. */
const LIVE_PAUSE_MS = 416;

/** Each outside part is emulated until an option names the real one. */
export interface PartOptions extends HandFlags, BrokerFlags {
  bedrock?: boolean;
  model?: string;
  /** Starts no edge agent, and drives the hand that is on the broker. */
  remote?: boolean;
  letterMs?: number;
  spaceMs?: number;
  /** Whether audio will be sent. An emulated model then needs the speech engine, which may be a download. */
  listen: boolean;
}

export interface PipelineOptions extends PartOptions {
  /** Stops the pipeline, while it starts or later. */
  signal: AbortSignal;
  onEvent: (event: PipelineEvent) => void;
  /** Captions every sentence, and spells only key words. */
  live?: LiveOptions;
  /** Times the wait for a silent hand. Default: real time. */
  clock?: Clock;
  /** Keeps sentences waiting through an outage of the broker or the edge agent, where it would otherwise fail. */
  waitForHand?: boolean;
  /** Told what the hand does with sentences that this pipeline does not wait for, and when its queue is empty. */
  onOther?: (event: PipelineEvent | { type: 'idle' }) => void;
  /** Told why a part is disconnected, and with no problem when it is back. */
  onPart?: (part: keyof Parts, problem?: string) => void;
}

export interface RunningParts {
  relay: SpeechRelay;
  publisher: IotPublisher;
  edge?: EdgeAgent;
}

/** Takes charge of closing a resource. */
type Own = <T extends AsyncDisposable>(resource: T) => T;

export function checkPartOptions(options: Omit<PartOptions, 'listen'>): void {
  checkBrokerFlags(options);
  checkModelFlags(options);
  if (!options.remote && options.extraTopics === false)
    throw new UsageError('--no-extra-topics is for a hand elsewhere. Add --remote.');
  if (!options.remote) return;
  if (!namesBroker(options))
    throw new UsageError("--remote needs the hand's broker. Add --broker or --endpoint.");
  const given = Object.entries(HAND_FLAGS).find(([key]) => options[key as keyof HandFlags] !== undefined);
  if (given) throw new UsageError(`With --remote the hand is elsewhere. Give ${given[1]} to its edge agent.`);
}

export function partsOf(options: PartOptions): Parts {
  const { bedrock, model, remote, listen } = options;
  const standIn = listen
    ? 'an on-device recogniser, not Nova Sonic: English only, no clean-up'
    : 'not Nova Sonic: text passes through unchanged';
  return {
    model: bedrock
      ? { real: true, detail: `${model ?? 'Nova Sonic'} on Bedrock` }
      : { real: false, detail: standIn },
    broker: describeBroker(options),
    hand: remote
      ? { real: true, detail: `remote: whatever answers as ${handName(options)}` }
      : describeHandPart(options),
  };
}

/** Starts and joins the parts. The model comes last, so that no download precedes a wrong port or address. */
export async function startParts(options: PipelineOptions, own: Own): Promise<RunningParts> {
  const { signal, letterMs, spaceMs, onEvent } = options;
  const logger: Logger = { debug() {}, warn: (message) => onEvent({ type: 'warning', message }) };

  const start = async <T extends AsyncDisposable>(part: keyof Parts, starting: Promise<T>): Promise<T> => {
    const resource = own(await reportFailure(options, part, starting));
    options.onPart?.(part);
    return resource;
  };

  const iotOptions = { ...(await reportFailure(options, 'broker', iotOptionsOf(options))), signal };
  if (!namesBroker(options)) iotOptions.url = (await start('broker', BrokerEmulator.start())).url;
  const publisher = await start('broker', IotPublisher.connect({ ...iotOptions, logger }));
  // A temporary MQTT session: it must not displace a long-running agent, nor leave sentences behind for the next run.
  const temporary = { ...iotOptions, clientId: `sonic-hand-${randomId()}`, persistent: false };
  const unheard = `No edge agent has answered as ${handName(options)} yet. Start "sonic-hand edge" beside the hand. One that reports no presence shows at its first letter.`;
  if (options.remote) options.onPart?.('hand', unheard);
  const local = options.remote
    ? undefined
    : {
        device: await start('broker', IotDevice.connect(temporary)),
        hand: await start('hand', openHand(options, logger, signal)),
      };

  const relay = await reportFailure(options, 'model', startRelay(options, publisher, own));
  options.onPart?.('model');
  const edge = local && (await start('hand', EdgeAgent.start({ ...local, letterMs, spaceMs })));
  return { relay, publisher, edge };
}

export async function startRelay(
  options: PipelineOptions,
  publisher: IotPublisher,
  own: Own,
): Promise<SpeechRelay> {
  const { bedrock, region, profile, model, signal, live } = options;
  const service = bedrock ? { region, profile, model } : own(await emulateModel(options)).clientOptions;
  return own(await SpeechRelay.start({ ...service, publisher, signal, live }));
}

/** Settles as `work` does, and reports its failure as that part's. */
export function reportFailure<T>(
  { onPart }: PipelineOptions,
  part: keyof Parts,
  work: Promise<T>,
): Promise<T> {
  return work.catch((error: unknown) => {
    onPart?.(part, messageOf(error));
    throw error;
  });
}

function emulateModel({ listen, live, signal, onEvent }: PipelineOptions): Promise<BedrockEmulator> {
  const onProgress = (message: string): void => onEvent({ type: 'progress', message });
  if (!listen) return BedrockEmulator.start({ record: false, signal });
  const pauseMs = live && LIVE_PAUSE_MS;
  return withoutWasmTierUp(() =>
    BedrockEmulator.start({ listen: { onProgress }, pauseMs, record: false, signal }),
  );
}
