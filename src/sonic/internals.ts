import type { Playback } from '../audio/index.js';
import type { Driver } from './driver.js';
import type { Scheduler } from './scheduler.js';

/** How the voice server tells a session what its caller has heard. Positions count all audio of the session. */
export interface PlaybackReports {
  /** The position at which the session's next audio will begin. */
  queuedMs(): number;
  report(positionMs: number): void;
}

interface Parts {
  playback: Playback;
  scheduler: Scheduler;
  driver: Driver;
}

/** Kept beside the sessions, so that what follows is no part of a session's public API. */
const partsOf = new WeakMap<object, Parts>();

export function registerParts(session: object, parts: Parts): void {
  partsOf.set(session, parts);
}

/** Drops all speech and text that has had no answer yet, even if the model has it. */
export function discardInput(session: object): void {
  (partsOf.get(session) as Parts).driver.dispatch({ type: 'discard' });
}

/** Makes a session's turns and history follow reports of what has played. Call it before the first reply. */
export function awaitPlaybackReports(session: object): PlaybackReports {
  const { playback, scheduler } = partsOf.get(session) as Parts;
  playback.awaitReports();
  return {
    queuedMs: () => playback.queuedMs,
    report: (positionMs) => scheduler.run(() => playback.report(positionMs)),
  };
}
