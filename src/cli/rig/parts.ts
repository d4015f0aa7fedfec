import { randomId, type Logger } from '../../core/index.js';
import { BedrockEmulator, BrokerEmulator } from '../../emulators/index.js';
import { brokerAt, IotDevice, IotPublisher } from '../../iot/index.js';
import { EdgeAgent, SpeechRelay } from '../../pipeline/index.js';
import { openHand, type HandFlags } from '../hand.js';
import type { Parts, RigEvent } from './events.js';

/** Each outside part is emulated until an option names the real one. */
export interface PartOptions extends HandFlags {
  bedrock?: boolean;
  region?: string;
  model?: string;
  broker?: string;
  device: string;
  letterMs?: number;
  spaceMs?: number;
  /** Whether audio will be sent. An emulated model then needs the speech engine, which may be a download. */
  listen: boolean;
}

export interface RigOptions extends PartOptions {
  /** Stops the rig, while it starts or later. */
  signal: AbortSignal;
  onEvent: (event: RigEvent) => void;
}

export interface Pipeline {
  relay: SpeechRelay;
  publisher: IotPublisher;
  edge: EdgeAgent;
}

/** Takes charge of closing a resource. */
type Own = <T extends AsyncDisposable>(resource: T) => T;

export function partsOf({ bedrock, model, broker, serialPort, listen }: PartOptions): Parts {
  const standIn = listen
    ? 'an on-device recogniser, not Nova Sonic: English only, no clean-up'
    : 'not Nova Sonic: text passes through unchanged';
  return {
    model: bedrock
      ? { real: true, detail: `${model ?? 'Nova Sonic'} on Bedrock` }
      : { real: false, detail: standIn },
    broker: broker ? { real: true, detail: brokerAt(broker).name } : { real: false },
    hand: serialPort ? { real: true, detail: serialPort } : { real: false },
  };
}

/** Starts and joins the parts. The model comes last, so that no download precedes a wrong port or address. */
export async function startPipeline(options: RigOptions, own: Own): Promise<Pipeline> {
  const { signal, letterMs, spaceMs, onEvent } = options;
  const logger: Logger = { debug() {}, warn: (message) => onEvent({ type: 'warning', message }) };

  const url = options.broker ?? own(await BrokerEmulator.start()).url;
  const link = { url, device: options.device, signal };
  const publisher = own(await IotPublisher.connect({ ...link, logger }));
  // A passing session: it must not displace a lasting agent, nor leave sentences behind for the next run.
  const device = own(
    await IotDevice.connect({ ...link, clientId: `sonic-hand-${randomId()}`, persistent: false }),
  );
  const hand = own(await openHand(options, logger, signal));

  const { region, model } = options;
  const service = options.bedrock ? { region, model } : own(await emulateModel(options)).clientOptions;
  const relay = own(await SpeechRelay.start({ ...service, publisher, signal }));
  const edge = own(await EdgeAgent.start({ device, hand, letterMs, spaceMs }));
  return { relay, publisher, edge };
}

function emulateModel({ listen, signal, onEvent }: RigOptions): Promise<BedrockEmulator> {
  const onProgress = (message: string): void => onEvent({ type: 'progress', message });
  return BedrockEmulator.start({ listen: listen && { onProgress }, record: false, signal });
}
