import type { SonicStream } from '../bedrock/stream.js';
import type { ToolResultDelivery } from '../tool-calls/result-delivery.js';
import type { ToolRunner } from '../tool-calls/runner.js';
import type { ToolCall } from '../tool-calls/tool-call.js';
import type { History } from './history.js';
import type { PromptQueue, QueuedPrompt } from './prompt-queue.js';
import { fillerPrompt, HANDOFF_PROMPT, lateResultPrompt } from './prompts.js';
import type { TurnTracker } from './turn-tracker.js';
import type { Turn } from './turn.js';

export interface PromptSenderParts {
  prompts: PromptQueue;
  turns: TurnTracker;
  history: History;
  results: ToolResultDelivery;
  runner: ToolRunner;
  /** Whether the user or the assistant is speaking. */
  speaking(now: number): boolean;
  /** Whether a tool choice is forced. The model would then pass any text of ours to a tool. */
  forced(): boolean;
}

/** Picks the moment for text that the user did not write: fillers, notices and late tool results. */
export class PromptSender {
  readonly #parts: PromptSenderParts;

  constructor(parts: PromptSenderParts) {
    this.#parts = parts;
  }

  /** Sends the fillers that are due. A filler has one chance: it is dropped if the moment is wrong. */
  sendFillers(stream: SonicStream | undefined, now: number): void {
    for (const call of this.#parts.results.calls) {
      const phrase = call.takeFiller(now);
      const turn = this.#answeredTurnOf(call);
      if (!phrase || !turn || !stream || this.#parts.forced() || !this.#canInjectText(now)) continue;
      stream.sendText(fillerPrompt(phrase), 'filler');
      turn.sendFiller(now);
    }
  }

  /** Makes a turn of each queued prompt whose moment has come. */
  beginTurns(now: number): void {
    const { prompts, turns } = this.#parts;
    while (prompts.busy) {
      const forced = this.#parts.forced();
      const prompt = prompts.take(forced || this.#canInjectText(now), now);
      if (!prompt) return;
      this.#beginTurn(prompt, forced);
      if (forced) turns.advance(now);
    }
  }

  /** Whether text sent now would talk over nobody. A tool may be running. */
  #canInjectText(now: number): boolean {
    const { turns, results } = this.#parts;
    const replyDue =
      turns.open.some(
        ({ awaitsAnswer, state }) => awaitsAnswer || ['filler-sent', 'checking'].includes(state.name),
      ) || results.calls.some((call) => !call.resultPending && results.isBusy(call, now));
    return !replyDue && !this.#parts.speaking(now);
  }

  #beginTurn(prompt: QueuedPrompt, forced: boolean): void {
    const { turns, history, runner } = this.#parts;
    if ('notice' in prompt) {
      const text = prompt.notice;
      const uninterruptible = prompt.interruptible === false;
      const turn = turns.begin({ kind: 'notice', text, entry: history.add('notice', text), uninterruptible });
      runner.newRequest();
      // An update has forced a tool since the notice was accepted, so only a later stream's history can hold it.
      if (forced) turn.fail();
    } else if (prompt.call.state.name === 'result-ready') {
      const { call } = prompt;
      const text = call.handedOff
        ? HANDOFF_PROMPT
        : lateResultPrompt(call.modelName, call.use.input, prompt.call.state.json);
      const kind = call.handedOff ? 'handoff' : 'result';
      call.markDone();
      if (!forced) (this.#answeredTurnOf(call) ?? turns.begin({ kind: 'none' })).queueFollowUp(text, kind);
    }
  }

  #answeredTurnOf(call: ToolCall): Turn | undefined {
    return this.#parts.turns.open.find(
      ({ id, state }) => id === call.use.turnId && state.name === 'answered',
    );
  }
}
