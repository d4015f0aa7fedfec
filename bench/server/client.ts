import { RemoteSession } from 'sonic-hand/remote';
import type { Call } from '../calls/workload.js';

/** A call for `calls/caller.ts`, whose `endpoint` is here the voice server. */
export const call: Call = async ({ endpoint = '' }, microphone, play) => {
  const session = await RemoteSession.connect({ url: endpoint });
  const listen = async (): Promise<void> => {
    for await (const { samples } of session.audio()) play(samples);
  };
  await Promise.all([session.sendAudio(microphone), listen()]);
};
