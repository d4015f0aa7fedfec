import { messageOf } from '../../core/index.js';
import type { PageMessage, ServerMessage, StudioState } from '../protocol.js';
import { sendMicrophone, sendRecording } from './audio.js';
import { byId } from './dom.js';
import { StudioSocket } from './socket.js';
import { showStatus, type Local } from './status.js';

export interface PageView {
  show(state: StudioState, connected: boolean): void;
  /** Gets back a text that the server has refused. */
  onRefused?(text: string): void;
  onWords?(words: readonly string[]): void;
}

/** What both pages have: the socket, the status, the microphone, recordings and Stop. */
export class Controls {
  readonly #view: PageView;
  readonly #local: Local = { connected: false, listening: false };
  readonly #socket: StudioSocket;
  #state: StudioState | undefined;
  #microphone = new AbortController();
  /** The latest recording. It is aborted once it has been sent or given up. */
  #recording: AbortController | undefined;

  constructor(view: PageView) {
    this.#view = view;
    this.#socket = new StudioSocket(
      (message) => this.#receive(message),
      () => {
        this.#microphone.abort();
        this.#show({ connected: false, error: undefined });
      },
    );
    const picker = byId<HTMLInputElement>('file');
    byId('mic').onclick = () => this.#toggleMicrophone();
    byId('stop').onclick = () => this.stop();
    byId('choose').onclick = () => picker.click();
    picker.onchange = () => {
      this.#sendFiles([...(picker.files ?? [])]);
      picker.value = '';
    };
    watchDrops((files) => this.#sendFiles(files));
  }

  /** Gives false if the server is away. */
  send(message: PageMessage): boolean {
    const sent = this.#socket.send(message);
    if (sent) this.#show({ error: undefined });
    return sent;
  }

  stop(): void {
    this.#microphone.abort();
    this.#recording?.abort();
    this.send({ type: 'stop' });
  }

  #receive(message: ServerMessage): void {
    switch (message.type) {
      case 'audio-closed':
        return this.#microphone.abort();
      case 'words':
        return this.#view.onWords?.(message.words);
      case 'refused':
        this.#view.onRefused?.(message.text ?? '');
        return this.#show({ error: message.message });
      case 'state':
        this.#state = message.state;
        return this.#show({ connected: true });
    }
  }

  #show(changes: Partial<Local>): void {
    Object.assign(this.#local, changes);
    showStatus(this.#state, this.#local);
    if (this.#state) this.#view.show(this.#state, this.#local.connected);
  }

  readonly #showError = (error: unknown): void => this.#show({ error: messageOf(error) });

  #sendFiles([file, ...others]: File[]): void {
    if (!file || !this.#local.connected) return;
    if (this.#local.listening) return this.#show({ error: 'Turn the microphone off to sign a recording.' });
    const notUsed = (files: File[]): string =>
      `One recording is heard at a time. Not used: ${files.map(({ name }) => name).join(', ')}`;
    if (this.#recording?.signal.aborted === false || this.#state?.audio === 'recording')
      return this.#show({ error: notUsed([file, ...others]) });
    const recording = (this.#recording = new AbortController());
    this.#show({ error: others.length > 0 ? notUsed(others) : undefined });
    void sendRecording(this.#socket, file, recording.signal)
      .catch(this.#showError)
      .finally(() => recording.abort());
  }

  #toggleMicrophone(): void {
    if (this.#local.listening) return this.#microphone.abort();
    // A recording that is still being decoded would cut the microphone off.
    this.#recording?.abort();
    this.#microphone = new AbortController();
    this.#show({ listening: true, error: undefined });
    const onLevel = (level: number): void => {
      byId<HTMLMeterElement>('level').value = level;
      if (level > 0 && this.#local.silence) this.#show({ silence: undefined });
    };
    const onSilence = (silence: string): void => this.#show({ silence });
    void sendMicrophone(this.#socket, this.#microphone.signal, { onLevel, onSilence })
      .catch(this.#showError)
      .finally(() => this.#show({ listening: false, silence: undefined }));
  }
}

function watchDrops(onDrop: (files: File[]) => void): void {
  document.ondragover = (event) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    document.body.classList.add('dropping');
  };
  document.ondragleave = () => document.body.classList.remove('dropping');
  document.ondrop = (event) => {
    document.body.classList.remove('dropping');
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    onDrop([...event.dataTransfer.files]);
  };
}
