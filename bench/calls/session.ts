import { NovaSonicSession } from 'sonic-hand';
import type { Call } from './workload.js';

export const call: Call = async (aws, microphone, play) => {
  const session = await NovaSonicSession.connect({ ...aws, system: 'Be brief.' });
  const listen = async (): Promise<void> => {
    for await (const { samples } of session.audio()) play(samples);
  };
  const watch = async (): Promise<void> => {
    for await (const { type } of session) if (type === 'reconnect') throw new Error('A stream was lost.');
  };
  await Promise.all([session.sendAudio(microphone), listen(), watch()]);
};
