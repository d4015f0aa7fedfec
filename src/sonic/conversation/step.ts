// What goes into a step of the conversation, and what comes out.
import type { Playback } from '../../audio/index.js';
import type { Message, Verdict } from '../../core/index.js';
import type { ToolResult } from '../../tools/index.js';
import type { AgentConfig, Settings } from '../config.js';
import type { SessionEvent } from '../events.js';
import type { NotifyOptions, SessionUpdate } from '../options.js';
import type { ModelEvent } from '../protocol/output-events.js';
import type { History } from './history.js';
import type { Check } from './moderation.js';
import type { PromptKind } from './prompts.js';
import type { ToolCall } from './tool-calls.js';
import type { Turn } from './turn.js';

/** What the conversation may read of its stream, and the configuration that the stream was opened with. */
export interface Link {
  config: AgentConfig;
  stream: {
    /** Since when it has taken input without a hold-up; undefined while it is blocked. */
    readonly responsiveSince: number | undefined;
    readonly lastOutputAt: number;
    /** Turns an offset from one of its events into a position in the input buffer. */
    position(offsetMs: number | undefined): number;
  };
}

export type Input =
  /** Follows every other input, and comes at each `wake`. */
  | { type: 'tick' }
  | { type: 'text'; text: string; turn: Turn }
  | { type: 'notice'; text: string; options: NotifyOptions }
  | { type: 'interrupt' }
  /** All input so far is to be forgotten, even what the model already has. */
  | { type: 'discard' }
  | { type: 'model'; event: ModelEvent }
  | { type: 'verdict'; check: Check; verdict: Verdict }
  | { type: 'approval'; call: ToolCall; status: 'requested' | 'granted' | 'refused' }
  | { type: 'tool-done'; call: ToolCall; result: ToolResult }
  /** `problem` says why no stream with the new agent is live. */
  | { type: 'handoff-done'; call: ToolCall; problem?: string }
  /** The service has refused the last update or handoff after all. */
  | { type: 'update-undone'; problem: string }
  | { type: 'attach'; link: Link }
  /** While it is on, a stream is opening that will take over whatever is going on. */
  | { type: 'switching'; on: boolean }
  /** `quiet`: the stream was sound, and owed nothing. `filtered`: the service's content filter ended it. */
  | { type: 'detach'; how: 'quiet' | 'cut' | 'filtered' }
  | { type: 'close'; failed: boolean };

export type Effect =
  | { type: 'emit'; event: SessionEvent }
  | { type: 'send-text'; text: string; kind: PromptKind | undefined }
  | { type: 'send-result'; callId: string; json: string }
  | { type: 'check'; check: Check }
  | { type: 'run-tool'; call: ToolCall }
  | { type: 'hand-off'; call: ToolCall; changes: SessionUpdate }
  | { type: 'begin-turn'; turn: Turn }
  | { type: 'save'; messages: Message[] }
  | { type: 'warn'; message: string }
  /** Only a new stream will get the conversation going again. */
  | { type: 'replace-stream'; problem: string | undefined }
  | { type: 'hang-up'; ending: 'goodbye' | 'idle' }
  | { type: 'wake'; at: number };

/** What all parts of the conversation share during a step: the time, the stream, and the effects so far. */
export class StepContext {
  now = 0;
  link: Link | undefined;
  effects: Effect[] = [];
  /** The soonest time that some part has been found to wait for. */
  wakeAt = Infinity;

  constructor(
    readonly settings: Settings,
    readonly history: History,
    readonly playback: Playback,
  ) {}

  /** Whether a tool choice is forced. The model would then pass any text of ours to a tool. */
  get forced(): boolean {
    return this.link !== undefined && this.link.config.toolChoice !== 'auto';
  }

  get playing(): boolean {
    return !this.reached(this.playback.endsAt);
  }

  emit(event: SessionEvent): void {
    this.effects.push({ type: 'emit', event });
  }

  warn(message: string): void {
    this.effects.push({ type: 'warn', message });
  }

  /** Whether a time has come. If it has not, a tick will come then, so no deadline can be forgotten. */
  reached(at: number): boolean {
    if (at > this.now && at < this.wakeAt) this.wakeAt = at;
    return at <= this.now;
  }

  /**
   * When a wait for the service ends, if it began at `since`. The wait runs only while a stream is taking input, and
   * starts over when one does again; until then the result is Infinity.
   */
  serviceDeadline(since: number, waitMs: number): number {
    const responsiveSince = this.link?.stream.responsiveSince;
    return responsiveSince === undefined ? Infinity : Math.max(since, responsiveSince) + waitMs;
  }
}
