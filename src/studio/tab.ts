import type { WebSocket } from 'ws';
import { bytesToPcm, type AudioChunk } from '../audio/index.js';
import { isRecord, messageOf, SonicHandError, tryParseJson, type Channel } from '../core/index.js';
import type { StudioController } from './controller.js';
import { SAMPLE_RATE, type ServerMessage } from './protocol.js';

/** A tab that has this much unread is dropped. It reconnects, and gets the state anew. */
const MAX_UNREAD_BYTES = 4 * 2 ** 20;

export function tell(socket: WebSocket, message: ServerMessage): void {
  if (socket.bufferedAmount > MAX_UNREAD_BYTES) socket.terminate();
  else socket.send(JSON.stringify(message));
}

/** Hands one page's messages to the controller. */
export function serveTab(socket: WebSocket, controller: StudioController, words: readonly string[]): void {
  let audio: Channel<AudioChunk> | undefined;

  /** The page is not told of an end that it chose, since it may have started again by then. */
  function endAudio(): void {
    const ended = audio;
    audio = undefined;
    ended?.end();
  }

  function onAudioEnd(): void {
    if (audio) tell(socket, { type: 'audio-closed' });
    audio = undefined;
  }

  function obey({ type, text, kind }: Record<string, unknown>): void {
    if (type === 'text' && typeof text === 'string') return controller.sendText(text);
    if (type === 'letter' && typeof text === 'string') return controller.spell(text);
    if (type === 'stop') return controller.stop();
    if (type === 'audio-end') return endAudio();
    if (type !== 'audio-start' || (kind !== 'microphone' && kind !== 'recording')) {
      throw new SonicHandError('invalid_argument', 'The studio does not know this message. Reload the page.');
    }
    // The frames that follow are not the earlier source's, even if this one is refused.
    endAudio();
    audio = controller.openAudio(kind, onAudioEnd);
  }

  socket.on('message', (data: Buffer, binary) => {
    if (binary) {
      if (data.length === 0 || data.length % 2 === 1) return socket.close(1007, 'Send whole 16-bit samples.');
      return audio?.push({ samples: bytesToPcm(data), sampleRate: SAMPLE_RATE });
    }
    const json = tryParseJson(data.toString());
    const message = isRecord(json) ? json : {};
    try {
      obey(message);
    } catch (error) {
      const text = typeof message.text === 'string' ? message.text : undefined;
      tell(socket, { type: 'refused', message: messageOf(error), text });
      if (message.type === 'audio-start' && !audio) tell(socket, { type: 'audio-closed' });
    }
  });
  socket.on('close', endAudio);
  socket.on('error', () => {}); // The socket closes itself, with the reason.
  tell(socket, { type: 'words', words });
  tell(socket, { type: 'state', state: controller.state });
}
