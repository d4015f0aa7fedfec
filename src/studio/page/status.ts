import type { StudioState } from '../protocol.js';
import { activityOf } from './activity.js';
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

/** The status, the hints, and which controls can be used. Both pages have these. */
export function showStatus(state: StudioState | undefined, local: Local): void {
  const { connected, listening, error, silence } = local;
  const status = byId('status');
  const current = connected ? state : undefined;
  const { label, problem } = activityOf(current);
  setText(status, label);
  status.dataset.tone = problem ? 'bad' : 'good';
  setText(byId('alert'), error ?? problem ?? silence ?? current?.warning ?? '');
  setText(byId('hint'), current ? hint(current, listening) : '');

  const canHear = current?.speech.status === 'ready';
  byId<HTMLButtonElement>('mic').disabled = !canHear;
  byId<HTMLButtonElement>('choose').disabled = !canHear;
  byId('mic').setAttribute('aria-pressed', String(listening));
  byId('stop').classList.toggle('needed', Boolean(current && (current.pending > 0 || current.audio)));
}

function hint({ ready, speech, audio, parts, live }: StudioState, listening: boolean): string {
  if (!ready) return 'What you type is signed once every part is connected.';
  if (speech.status === 'failed') return `Speech is not available, but typing works. ${speech.message}`;
  if (speech.status === 'loading')
    return `You can type already. ${speech.message ?? 'Loading the speech engine…'}`;
  if (listening && !audio) return 'Opening the microphone. Allow it if the browser asks.';
  if (listening) return `Listening. Each sentence is ${live ? 'captioned' : 'signed'} when you pause.`;
  if (audio)
    return audio === 'recording' ? 'Listening to the recording…' : 'Another tab has the microphone on.';
  const listener = parts.model.real
    ? 'Speech goes to Nova Sonic.'
    : 'An offline English recogniser listens, not Nova Sonic.';
  return `Type, speak, or drop a recording anywhere. ${listener}`;
}
