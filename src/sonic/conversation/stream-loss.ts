// What becomes of the requests and replies that a stream leaves behind.
import { SonicHandError } from '../../core/index.js';
import type { Moderation } from './moderation.js';
import { resumePrompt } from './prompts.js';
import { isOptional, isWaiting, type Request } from './request.js';
import type { Requests } from './requests.js';
import type { StepContext } from './step.js';
import type { ToolCalls } from './tool-calls.js';
import type { Turn, Turns } from './turn.js';
import type { UserSpeech } from './user-speech.js';

export interface Parts {
  context: StepContext;
  turns: Turns;
  requests: Requests;
  userSpeech: UserSpeech;
  moderation: Moderation;
  calls: ToolCalls;
}

/** Settles what the stream had begun to say, and queues what it owed. Returns whether a reply broke off. */
export function loseStream(parts: Parts, quiet: boolean): boolean {
  const { context, turns, requests, userSpeech, moderation, calls } = parts;
  const handingOff = calls.running.some(({ state }) => state.name === 'handing-off');
  moderation.loseStream();
  for (const turn of turns.all) {
    turn.retried ||= isStuck(parts, turn);
    // Under a forced choice the model has no other way to go on, and the call that was asked for has run.
    if (calls.isLooping(turn) && context.forced) turn.supersede(false);
    else if (calls.isLooping(turn)) turn.fail('tool-loop');
  }
  for (const request of requests.all) {
    // A new agent gets the earlier results as history, and is prompted only once.
    const settled = request.kind === 'tool-result' && (quiet || handingOff || context.forced);
    if (settled || request.turn.failure === 'tool-loop') requests.remove(request);
    else requeue(parts, request);
  }
  const cut = turns.all.filter(({ replies }) => replies.at(-1)?.state === 'generating');
  for (const turn of turns.all) for (const reply of turn.replies) reply.settle(true);
  for (const turn of cut) resume(parts, turn);
  requests.forgetStream();
  userSpeech.loseStream();
  return cut.some(({ replies }) => replies.at(-1)?.hasAudio);
}

/** Whether a turn has waited in vain for its answer, or for the rest of it. */
export function isStuck({ requests }: Parts, turn: Turn): boolean {
  if (turn.state !== 'open') return false;
  const overdue = (request: Request): boolean =>
    request.turn === turn && !isOptional(request) && requests.isOverdue(request);
  return requests.all.some(overdue) || turn.replies.some(({ isStalled }) => isStalled);
}

/**
 * The service's content filter has ended the stream, and names no text. This blames what the model was working on,
 * so that it is not sent again. Returns false if that was nothing, which leaves the system prompt and the history.
 */
export function blameFilter(parts: Parts): boolean {
  const { requests, userSpeech } = parts;
  const { latest } = requests;
  const answering = latest?.state === 'generating' && latest.request ? [latest.request] : [];
  const inFlight = [...new Set([...answering, ...requests.all.filter((request) => !isWaiting(request))])];
  const texts = inFlight.filter(({ kind }) => kind !== 'tool-result' && kind !== 'utterance');
  const fillers = texts.filter(({ kind }) => kind === 'filler');
  if (texts.length === 0 && userSpeech.busy) {
    userSpeech.releaseAll();
    refuseTurn(parts, parts.turns.open(parts.turns.create('speech')));
    return true;
  }
  for (const request of [fillers, texts].find(({ length }) => length > 0) ?? inFlight) {
    const { kind, adopted, silenced } = request;
    // The filter is partly random, so text of our own gets a second try.
    const own = request.call !== undefined || ['resume', 'blocked', 'masked', 'idle'].includes(kind);
    const mayBeInnocent = (kind === 'typed' || kind === 'notice') && !adopted && !silenced;
    if (own && !request.refused) request.refused = true;
    else if (mayBeInnocent && requests.all.includes(request)) request.suspect = true;
    else refuse(parts, request);
  }
  if (inFlight.length === 0) for (const request of requests.all) request.suspect = false;
  return inFlight.length > 0;
}

/** Gives up a request that the content filter has refused. */
export function refuse(parts: Parts, request: Request): void {
  const { context, requests, userSpeech, calls } = parts;
  const { kind, entry, turn } = request;
  requests.remove(request);
  if (kind === 'speech') userSpeech.releaseAll();
  if (entry) context.history.write(entry, '');
  if (kind === 'filler') calls.refusedFillers.add(request.text);
  else if (kind === 'blocked' || turn.kind === 'notice') turn.fail('content-filter');
  else refuseTurn(parts, turn);
}

function refuseTurn({ context, moderation }: Parts, turn: Turn): void {
  if (turn.state !== 'open' || turn.failure) return;
  const error = new SonicHandError(
    'rejected',
    "Bedrock's content filter refused this turn. It is left out of the history.",
  );
  turn.failure = 'content-filter';
  turn.blocked = true;
  for (const reply of turn.replies) reply.drop();
  context.emit({ type: 'guardrail', turnId: turn.id, source: 'input', action: 'blocked', error });
  moderation.dictate(turn, { action: 'blocked' });
}

function requeue({ requests, calls }: Parts, request: Request): void {
  const { kind, turn, call, text, silenced } = request;
  // A reply has come since, but it may have been for something else.
  const passedOver =
    (request.adopted || kind === 'utterance') &&
    request.state.name === 'sent' &&
    request.state.followedBy !== undefined;
  if (call && kind === 'tool-result' && !silenced && !passedOver) {
    return requests.requeue(
      request,
      { kind: 'result', text: calls.lateResult(call, text), turn: call.turn, adopted: false },
      true,
    );
  }
  if (call && isWaiting(request)) return;
  // What nobody wants a reply to reaches the next stream as history.
  const overtaken =
    turn.state === 'open' &&
    !call &&
    !request.suspect &&
    requests.isOvertaken(turn) &&
    request.state.name !== 'checking';
  if (overtaken || (passedOver && requests.owes(turn) && !requests.awaitsAnswer(turn))) turn.interrupt();
  if (overtaken || silenced || isOptional(request)) return requests.remove(request);
  if (kind === 'speech') turn.transcript.rewind();
  if (!isWaiting(request)) requests.requeue(request);
}

function resume({ context, requests }: Parts, turn: Turn): void {
  // A tool result that is still to come makes the model speak again, though only about its own question.
  const speaksAgain = turn.toolsRunning || requests.all.some((request) => request.turn === turn);
  if (speaksAgain) return turn.shared && !requests.awaitsAnswer(turn) ? turn.interrupt() : undefined;
  if (turn.state !== 'open' || requests.isOvertaken(turn)) turn.interrupt();
  else if (!context.forced) requests.add({ kind: 'resume', turn, text: resumePrompt(turn.text) }, 'first');
  else if (!context.settings.discardAudio) turn.fail('forced-tool');
}
