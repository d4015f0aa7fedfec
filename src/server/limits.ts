import { checkKeys, checkRange, MAX_DELAY_MS } from '../core/index.js';
import { DEFAULT_RATE_LIMITS } from '../remote/index.js';

/** Limits on what one client, or all clients together, may use. */
export interface VoiceServerLimits {
  /** The most calls at once. Default: 20, the number of streams that an AWS account may hold in a region. */
  connections: number;
  /** The most calls that one caller, as `identify` names it, may have open. Default: no limit. */
  callsPerCaller?: number;
  /** The most calls that one caller may begin in any hour. Default: no limit. */
  callsPerCallerPerHour?: number;
  /** The size limit of a POST request's body. Default: 1,000,000. */
  bodyBytes?: number;
  /** The size limit of a WebSocket frame from a client. Default: 65,536. */
  frameBytes: number;
  /**
   * The most frames a second from a client, on average. It may be 4 s ahead at first, and may save up 30 s of
   * frames, as a stalled network does. Default: 250.
   */
  framesPerSecond: number;
  /**
   * How far a client's audio may run ahead of real time. Spoken questions are counted apart from other audio.
   * `RemoteSession` keeps within this and `framesPerSecond` by itself. Default: 120,000.
   */
  audioAheadMs: number;
  /**
   * How many bytes may be queued for a client that does not read, or for a session that is opening. Default:
   * 1,000,000.
   */
  backlogBytes: number;
  /** How long a call may go with no words, even if a microphone is open. A tool that runs or awaits approval stops the time. Default: 300,000. */
  idleMs: number;
  /** How long a call may last. Default: 3,600,000. */
  callMs: number;
  /** How often a client is pinged. A client that has sent nothing for twice this time is lost. Default: 15,000. */
  heartbeatMs: number;
  /** How long the call of a lost `RemoteSession` keeps its place and its model, to be resumed. Default: 30,000. */
  resumeMs?: number;
  /** How long `authenticate` and a `session` function may each take. Default: 10,000. */
  hookMs: number;
}

/** Every limit, with its value. In the public type a new limit is optional, so that older code still compiles. */
export type Limits = Required<VoiceServerLimits>;

const DEFAULTS: Limits = {
  connections: 20,
  callsPerCaller: Infinity,
  callsPerCallerPerHour: Infinity,
  bodyBytes: 1_000_000,
  frameBytes: 65_536,
  framesPerSecond: DEFAULT_RATE_LIMITS.frames_per_second,
  audioAheadMs: DEFAULT_RATE_LIMITS.audio_ahead_ms,
  backlogBytes: 1_000_000,
  idleMs: 300_000,
  callMs: 3_600_000,
  heartbeatMs: 15_000,
  resumeMs: 30_000,
  hookMs: 10_000,
};

export function readLimits(given: Partial<VoiceServerLimits> = {}): Limits {
  const limits = { ...DEFAULTS };
  const names = Object.keys(DEFAULTS) as (keyof Limits)[];
  checkKeys('limits', given, names);
  for (const name of names) {
    const value = given[name] ?? DEFAULTS[name];
    if (value !== DEFAULTS[name]) limits[name] = checkRange(`limits.${name}`, value, 1, MAX_DELAY_MS);
  }
  return limits;
}
