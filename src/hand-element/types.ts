import type { SonicHandError } from '../core/index.js';
import type { Handedness, PartialPose, Pose } from '../hand/index.js';

/** The `<amazing-hand>` element, which `defineAmazingHand()` registers. */
export interface AmazingHandElement extends HTMLElement {
  /** The letter or digit to sign, in either case. With none, or one that has no sign, the hand opens. */
  letter: string | null;
  /** Which hand to draw. Default `'right'`. */
  handedness: Handedness;
  /** Replaces the English accessible name, which says what the hand shows. */
  label: string | null;
  /** Where the hand is going. */
  get pose(): Pose;
  /** Clears `letter`. What the pose leaves out stays where it is. */
  set pose(pose: PartialPose | null | undefined);
  /** Where the hand is now, on its way to `pose`. */
  readonly shownPose: Pose;
  /** Whether `pose` has been reached and drawn. */
  readonly settled: boolean;
  /** How the hand is drawn. It is `'flat'` until `three` has loaded, and whenever WebGL is not to be had. */
  readonly renderer: 'webgl' | 'flat';
  /** Why the flat drawing took over, if it did. */
  readonly fallbackReason: SonicHandError | undefined;
}

declare global {
  interface HTMLElementTagNameMap {
    'amazing-hand': AmazingHandElement;
  }
}
