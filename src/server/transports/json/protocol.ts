import { SonicHandError, tryParseJson, type Message } from '../../../core/index.js';
import { PROTOCOL_VERSION, type ServerMessage } from '../../../remote/index.js';
import type { SessionEvent } from '../../../sonic/index.js';
import type { CloseCause } from '../../call/close-cause.js';
import type { CallEvent, CallInput, CallStart } from '../../call/transport.js';
import { readInput } from './decode.js';
import { answerMessages, errorMessage, historyChanges, toMessages } from './encode.js';

/** A client is sent no message that it would not know. */
const SINCE_VERSION: Partial<Record<ServerMessage['type'], number>> = {
  sonic_hand_speech: 1,
  sonic_hand_event: 2,
};

/** The JSON messages of one call, as a WebSocket or a data channel carries them. */
export class JsonProtocol {
  readonly #id: string;
  readonly #send: (message: ServerMessage) => void;
  readonly #openTurns = new Set<string>();
  /** The sample rates that the client asked for with `config`. */
  rates: { inputRate: number; outputRate: number } | undefined;
  #session: CallStart['session'] | undefined;
  /** The version of the `sonic_hand_` messages that the client asked for, or 0. */
  #version = 0;
  /** What the client has been told. */
  #history: Message[] = [];

  constructor(id: string, send: (message: ServerMessage) => void) {
    this.#id = id;
    this.#send = send;
  }

  /** What a frame asks of the call. A frame for the protocol itself, or one that cannot be used, is answered here. */
  read(frame: string): CallInput | undefined {
    return this.readParsed(tryParseJson(frame));
  }

  /** The same, for a transport that has parsed the frame already. */
  readParsed(message: unknown): CallInput | undefined {
    try {
      const input = readInput(message, this.rates?.inputRate);
      if (input.type === 'hello') this.#extend(input.version);
      else if (input.type === 'config') this.#configure(input);
      else return input;
    } catch (error) {
      if (!(error instanceof SonicHandError)) throw error;
      this.#send(errorMessage(error, false));
    }
    return undefined;
  }

  write(event: CallEvent): void {
    switch (event.type) {
      case 'start':
        this.#session = event.session;
        return this.#send({
          type: 'bidi_connection_start',
          connection_id: this.#id,
          model: event.model,
          output_sample_rate: event.outputSampleRate,
          session_id: event.session.id,
          limits: {
            frames_per_second: event.limits.framesPerSecond,
            audio_ahead_ms: event.limits.audioAheadMs,
          },
          sonic_hand_version: PROTOCOL_VERSION,
        });
      case 'answer':
        return answerMessages(event.answer).forEach((message) => this.#send(message));
      case 'interrupt-result':
        return this.#send({ type: 'sonic_hand_interrupt_result', cut: event.cut });
      case 'input-refused':
        return this.#send(errorMessage(event.error, false));
      case 'finished': {
        const { asked, complete, ending, typedTurns: typed_turns } = event;
        if (asked || this.#version > 0)
          this.#send({ type: 'sonic_hand_finished', complete, ending, typed_turns });
        return;
      }
      default:
        return this.#forward(event);
    }
  }

  /** Sends the last messages of the call. */
  close({ shown, reason }: CloseCause): void {
    if (shown) this.#send(errorMessage(shown, true));
    this.#send({ type: 'bidi_connection_close', connection_id: this.#id, reason });
  }

  #configure(rates: NonNullable<JsonProtocol['rates']>): void {
    this.rates = rates;
    this.#send({
      type: 'system',
      message: 'The sample rates are set. The server chooses the prompt, model and voice.',
    });
  }

  /** Adds the `sonic_hand_` messages from now on. */
  #extend(version: number): void {
    this.#version = version;
    this.#syncHistory();
    const state = this.#session?.state ?? 'listening';
    if (state !== 'listening') this.#forward({ type: 'state', state });
  }

  #forward(event: SessionEvent): void {
    if ((event.type === 'transcript' || event.type === 'tool-call') && !this.#openTurns.has(event.turnId)) {
      this.#openTurns.add(event.turnId);
      this.#send({ type: 'bidi_response_start', response_id: event.turnId });
    }
    if (event.type === 'turn-end') this.#openTurns.delete(event.turnId);
    if (event.type === 'turn-end' || (event.type === 'transcript' && event.final)) this.#syncHistory();
    for (const message of toMessages(event)) {
      if (this.#version >= (SINCE_VERSION[message.type] ?? 0)) this.#send(message);
    }
  }

  #syncHistory(): void {
    if (this.#version === 0 || !this.#session) return;
    const { history } = this.#session;
    for (const message of historyChanges(this.#history, history)) this.#send(message);
    this.#history = history;
  }
}
