import type { StudioState } from '../../protocol.js';
import { isSigning } from '../activity.js';
import { Controls } from '../controls.js';
import { byId, setText } from '../dom.js';
import { poseHand } from '../hand-view.js';
import { showCaptions, showWord } from './captions.js';
import { Practice } from './practice.js';

const HIDE_CONTROLS_MS = 3000;

/** The page for a projector: captions, the hand and the word that it spells. */
export function startPresenter(): void {
  const practice = new Practice();
  let redraw = (): void => {};
  new Controls({
    show(state, connected) {
      redraw = () => (practice.active ? undefined : showTalk(state, connected));
      byId('hand').setAttribute('handedness', state.handedness);
      redraw();
    },
    onWords: (words) => practice.useWords(words),
  });
  window.onresize = () => redraw();
  byId('practise').onclick = () => {
    practice.toggle();
    redraw();
  };
  byId('full-screen').hidden = !document.fullscreenEnabled;
  byId('full-screen').onclick = () => void toggleFullScreen().catch(() => {}); // The browser may refuse either.
  hideIdleControls();
}

function showTalk(state: StudioState, connected: boolean): void {
  const { shown, sentences, captions, live } = state;
  const signing = connected && sentences.some((sentence) => isSigning(sentence, state));
  poseHand(state);
  showWord(shown?.word ?? [], signing ? shown?.at : undefined);
  showCaptions(captions);
  setText(byId('spelled-part'), live ? 'fingerspelled key words' : 'fingerspelling');
}

async function toggleFullScreen(): Promise<void> {
  if (document.fullscreenElement) return document.exitFullscreen();
  await document.documentElement.requestFullscreen();
  // Nobody touches the laptop during a talk, so its screen would go to sleep.
  const lock = await navigator.wakeLock.request('screen');
  document.addEventListener('fullscreenchange', () => document.fullscreenElement ?? void lock.release());
}

/** The controls show while a pointer or a key is in use. */
function hideIdleControls(): void {
  let timer: number | undefined;
  const wake = (): void => {
    document.body.classList.remove('idle');
    clearTimeout(timer);
    timer = window.setTimeout(() => document.body.classList.add('idle'), HIDE_CONTROLS_MS);
  };
  for (const type of ['pointermove', 'pointerdown', 'keydown']) document.addEventListener(type, wake);
  wake();
}
