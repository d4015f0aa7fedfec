import { SonicHandError, systemClock, withTimeout } from '../../core/index.js';
import { IotPublisher } from '../../iot/index.js';
import { NovaSonicSession } from '../../sonic/index.js';
import { describeBroker, linkOf, namesBroker } from '../link.js';
import type { DoctorFlags, Finding } from './doctor.js';

const ANSWER_MS = 30_000;

/** Signs in and subscribes under a client id of its own, so that a running agent is not displaced. */
export async function* checkBroker(flags: DoctorFlags, signal: AbortSignal): AsyncIterable<Finding> {
  if (!namesBroker(flags)) return;
  const publisher = await IotPublisher.connect({ ...(await linkOf(flags)), signal });
  await publisher.close();
  yield { status: 'ok', message: `Broker ${describeBroker(flags).detail}: connected and subscribed.` };
}

/** Holds one short exchange, since a stream can open before the model's access is checked. */
export async function* checkBedrock(flags: DoctorFlags, signal: AbortSignal): AsyncIterable<Finding> {
  if (!flags.bedrock) return;
  const { region, model } = flags;
  await using session = await NovaSonicSession.connect({ region, model, signal, discardAudio: true });
  const answered = async (): Promise<void> => {
    const events = session.events();
    await session.sendText('Say OK.');
    for await (const event of events) if (event.type === 'transcript' && event.role === 'assistant') return;
    throw silent();
  };
  await withTimeout(answered(), systemClock, ANSWER_MS, silent);
  yield { status: 'ok', message: `Bedrock: ${model ?? 'Nova Sonic'} answers.` };
}

function silent(): SonicHandError {
  return new SonicHandError('timeout', 'Bedrock took the call, but the model did not answer. Try again.');
}
