import type { StudioState } from '../protocol.js';
import { byId, setText } from './dom.js';

/** What only this tab knows. */
export interface Local {
  connected: boolean;
  listening: boolean;
  /** Why its last action failed. */
  error?: string;
  /** The warning of a microphone that has given no sound yet. */
  silence?: string;
}

const LOST = 'The studio is not answering. This page reconnects once it is back at the same address.';

/** The line at the top, the hints, and which controls can be used. */
export function showStatus(state: StudioState | undefined, local: Local): void {
  const { connected, listening, error, silence } = local;
  const status = byId('status');
  const live = connected ? state : undefined;
  const problem = live ? Object.values(live.parts).find((part) => part.problem)?.problem : LOST;
  setText(status, !live ? 'Reconnecting' : problem ? 'Disconnected' : activity(live));
  status.dataset.tone = problem ? 'bad' : 'good';
  setText(byId('alert'), error ?? problem ?? silence ?? live?.warning ?? '');
  setText(byId('hint'), live ? hint(live, listening) : '');

  const canHear = live?.speech.status === 'ready';
  byId<HTMLButtonElement>('mic').disabled = !canHear;
  byId<HTMLButtonElement>('choose').disabled = !canHear;
  byId('mic').setAttribute('aria-pressed', String(listening));
  byId('stop').classList.toggle('needed', Boolean(live && (live.pending > 0 || live.audio)));
}

function activity({ ready, pending, audio }: StudioState): string {
  if (!ready) return 'Starting';
  if (pending > 0) return pending > 1 ? `Signing, ${pending - 1} to go` : 'Signing';
  return audio ? 'Listening' : 'Ready';
}

function hint({ ready, speech, audio, parts }: StudioState, listening: boolean): string {
  if (!ready) return 'What you type is signed once every part is connected.';
  if (speech.status === 'failed') return `Speech is not available, but typing works. ${speech.message}`;
  if (speech.status === 'loading')
    return `You can type already. ${speech.message ?? 'Loading the speech engine…'}`;
  if (listening && !audio) return 'Opening the microphone. Allow it if the browser asks.';
  if (listening) return 'Listening. Each sentence is signed when you pause.';
  if (audio)
    return audio === 'recording' ? 'Listening to the recording…' : 'Another tab has the microphone on.';
  const listener = parts.model.real
    ? 'Speech goes to Nova Sonic.'
    : 'An offline English recogniser listens, not Nova Sonic.';
  return `Type, speak, or drop a recording anywhere. ${listener}`;
}
