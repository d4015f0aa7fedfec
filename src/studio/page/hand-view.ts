import {
  ASL_ALPHABET,
  ASL_DIGITS,
  confine,
  mapFingers,
  travel,
  type Pose,
  type Sign,
} from '../../hand/index.js';
import type { FingerAngles } from '../../iot/index.js';
import type { AmazingHandElement } from '../../hand-element/index.js';
import type { SentenceView, StudioState } from '../protocol.js';
import { markLetter } from './alphabet.js';
import { isSigning, outcomeOf } from './activity.js';
import { byId, element, keepAtEnd, setText, syncList } from './dom.js';

const SIGNS: Partial<Record<string, Sign>> = { ...ASL_ALPHABET, ...ASL_DIGITS };
const FIDELITY = {
  faithful: 'As in ASL',
  approximate: 'Close to the ASL shape',
  substitute: 'A stand-in for the ASL shape',
};

const ROUNDING_DEGREES = 1;

/** The hand, its caption, the letters and the transcript. */
export function showHandView(state: StudioState): void {
  const { shown } = state;
  const sign = shown && SIGNS[shown.letter];
  poseHand(state);
  setText(byId('letter'), shown?.letter ?? '');
  setText(byId('caption'), sign ? FIDELITY[sign.fidelity] : shown ? '' : 'At rest');
  markLetter(shown?.letter);

  const letters = byId('letters');
  const begun = state.sentences.filter(({ signed }) => signed !== '');
  keepAtEnd(letters, () =>
    syncList(
      letters,
      begun,
      () => element('p'),
      (line, sentence) => showLetters(line, sentence, state),
    ),
  );
  keepAtEnd(byId('transcript-box'), () => {
    const create = (): HTMLElement => element('li', element('bdi'), element('small'));
    syncList(byId('transcript'), state.sentences, create, (item, sentence) =>
      showSentence(item, sentence, state),
    );
    const empty = state.sentences.length === 0 ? 'What you say or type appears here.' : '';
    setText(byId('heard'), state.heard ? `Heard: ${state.heard}` : empty);
  });
}

/** Moves the 3D hand to the letter that the real one last reported. */
export function poseHand({ shown, handedness }: StudioState): void {
  const hand = byId<AmazingHandElement>('hand');
  if (hand.getAttribute('handedness') !== handedness) hand.setAttribute('handedness', handedness);
  const key = JSON.stringify(shown ?? null);
  if (key === hand.dataset.shown) return;
  hand.dataset.shown = key;
  const sign = shown && SIGNS[shown.letter];
  const pose = shown && poseOf(shown.fingers);
  // A state holds only the last pose of a letter that moves. Where it differs from ours, the agent is right.
  if (sign && pose && travel(pose, sign.keyframes.at(-1)!) <= ROUNDING_DEGREES) hand.letter = shown.letter;
  else {
    hand.letter = null;
    hand.pose = pose;
  }
}

function poseOf(angles: FingerAngles): Pose {
  return mapFingers((finger) => {
    const [first, second] = angles[finger];
    return confine({ flex: (first - second) / 2, side: (first + second) / 2 });
  });
}

/** Adds to the line unless the sentence has started again, so that a screen reader says each letter once. */
function showLetters(line: HTMLElement, sentence: SentenceView, state: StudioState): void {
  const { signed, next } = sentence;
  if (!signed.startsWith(line.textContent)) line.replaceChildren();
  line.dataset.next = next;
  for (const letter of [...signed].slice(line.childElementCount)) line.append(element('span', letter));
  line.querySelector('[aria-current]')?.removeAttribute('aria-current');
  if (isSigning(sentence, state)) line.lastElementChild?.setAttribute('aria-current', 'true');
}

function showSentence(item: HTMLElement, sentence: SentenceView, state: StudioState): void {
  const { text, signed, status } = sentence;
  item.dataset.status = status === 'signing' && !isSigning(sentence, state) ? 'waiting' : status;
  setText(item.firstElementChild!, text ?? signed);
  const outcome = outcomeOf(sentence, state);
  setText(item.lastElementChild!, text === undefined ? `From another sender. ${outcome}` : outcome);
}
