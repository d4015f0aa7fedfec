import type { Motion } from '../motion/motion.js';
import { travel, type Pose } from '../pose.js';
import { betweenDouble, SAME_SHAPE } from './double.js';
import type { Letter, SignTable } from './spelling.js';
import type { HandState, LetterState } from '../types.js';

/** A letter stays still for at least this long, however short `letterMs` is. */
const MIN_HOLD_MS = 150;
/** A short move is slowed to take this long, or the rest after it would look like the end of a word. */
const MIN_TRAVEL_MS = 300;
/** How much longer a word's last letter rests than any other can: 150 ms, and some room for late timers. */
const WORD_END_MS = 170;
/** The pause after a text is this much longer than one between words, so that a late timer cannot make it shorter. */
const TEXT_END_MS = 50;

export interface Pace {
  letterMs: number;
  spaceMs: number;
}

/** Signs letters on schedule, with a pause after each word, whether the next word is in the same text or not. */
export class Speller {
  readonly #motion: Motion;
  readonly #signs: SignTable;
  /** When the pause after the last word ends. */
  #pauseEnd = -Infinity;

  constructor(motion: Motion, signs: SignTable) {
    this.#motion = motion;
    this.#signs = signs;
  }

  /** Yields each keyframe as it is reached. */
  async *spell(
    letters: Letter[],
    { letterMs, spaceMs }: Pace,
    signal: AbortSignal,
  ): AsyncGenerator<HandState | LetterState> {
    if (letters.length === 0) return;
    const motion = this.#motion;
    const { clock } = motion.parts;
    const longestRestMs = Math.max(MIN_HOLD_MS, letterMs - MIN_TRAVEL_MS);
    const wordEndRestMs = longestRestMs + Math.min(spaceMs, WORD_END_MS);
    let pose = await motion.engage(signal);
    // Each slot starts when the last was due to end, not when its timer fired, so lateness never adds up.
    let due = clock.now();
    for (const [index, { letter, keyframes }] of letters.entries()) {
      if (this.#pauseEnd > due) await motion.holdUntil((due = this.#pauseEnd), signal);
      due += letterMs;
      const last = index === letters.length - 1;
      const endsWord = spaceMs > 0 && (last || letters[index + 1]?.afterSpace === true);
      const restMs = endsWord ? Math.max(MIN_HOLD_MS, wordEndRestMs - spaceMs) : MIN_HOLD_MS;

      const shapes = keyframes.map((keyframe) => motion.reachable(keyframe));
      const isRepeat = travel(pose, shapes[0] as Pose) < SAME_SHAPE;
      const targets = isRepeat ? [motion.reachable(betweenDouble(pose, this.#signs)), ...shapes] : shapes;
      const leftMs = due - clock.now();
      const speed = motion.speedFor(targets, leftMs - longestRestMs, leftMs - restMs);
      for (const [step, target] of targets.entries()) {
        const isHeld = step === targets.length - 1;
        await motion.moveTo(target, signal, speed, isHeld ? 0 : undefined);
        pose = target;
        if (isHeld) yield { pose, letter, index, last };
        else if (shapes.includes(target)) yield { pose };
      }
      due = Math.max(due, clock.now() + restMs);
      if (endsWord) this.#pauseEnd = due + spaceMs + (last ? Math.min(spaceMs, TEXT_END_MS) : 0);
      await motion.holdUntil(due, signal);
    }
  }
}
