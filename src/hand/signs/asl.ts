import type { FingerPose, Pose } from '../pose.js';

/**
 * How near a sign comes to the ASL handshape: `faithful` keeps all that defines it, `approximate` keeps the
 * shape but loses a detail, and `substitute` stands in for what this hand cannot do.
 */
export type Fidelity = 'faithful' | 'approximate' | 'substitute';

/** How the hand shows one character. */
export interface Sign {
  /** The poses to reach, in order. The last one is held. */
  readonly keyframes: readonly Pose[];
  /** How near the sign comes to the ASL handshape. */
  readonly fidelity: Fidelity;
  /** What the hand does for this sign, and what it loses of the ASL handshape. */
  readonly note: string;
}

const at = (flex: number, side = 0): FingerPose => ({ flex, side });
const pose = (index: FingerPose, middle: FingerPose, ring: FingerPose, thumb: FingerPose): Pose => ({
  index,
  middle,
  ring,
  thumb,
});
const sign = (fidelity: Fidelity, note: string, ...keyframes: Pose[]): Sign => ({
  keyframes,
  fidelity,
  note,
});

const UP = at(-35);
/** Rests on the thumb without pressing, which would stall a servo. */
const CURVED = at(32);
/** Short of 90, where some printed hands have already met their stops. It looks almost the same. */
const SHUT = at(70);

const THUMB_IN = at(70);
/** Less deep than `THUMB_IN`, so that the index need hardly lift to let it in or out. */
const THUMB_UNDER = at(53, -10);
const THUMB_OUT = at(-35, -40);
const THUMB_OPPOSED = at(18, 38);
const THUMB_ACROSS = at(4, 45);

const O = sign(
  'faithful',
  'The fingers curve to meet the thumb.',
  pose(CURVED, CURVED, CURVED, THUMB_OPPOSED),
);
const F = sign(
  'approximate',
  'The index meets the thumb; two fingers stand, not three.',
  pose(CURVED, UP, at(-35, -25), THUMB_OPPOSED),
);
const V = sign('faithful', 'Index and middle stand apart.', pose(at(-40, 20), at(-40, -22), SHUT, THUMB_IN));
const W = sign(
  'approximate',
  'Three fingers stand apart; there is no little finger to hold down.',
  pose(at(-35, 18), UP, at(-35, -12), THUMB_IN),
);

/** The signs for `'A'` to `'Z'`. No Deaf signer has reviewed them. */
export const ASL_ALPHABET: Readonly<Record<string, Sign>> = {
  A: sign(
    'approximate',
    'A fist with the thumb beside it, though not flat against it.',
    pose(SHUT, SHUT, SHUT, at(5, -45)),
  ),
  B: sign(
    'approximate',
    'Three fingers stand together, not four, with the thumb folded in.',
    pose(at(-38, -21), UP, at(-35, 30), THUMB_IN),
  ),
  C: sign(
    'faithful',
    'Fingers and thumb curve, with a gap between them.',
    pose(at(4), at(4), at(4), at(-10, 20)),
  ),
  D: sign(
    'approximate',
    'The index stands; the others curve toward the thumb without meeting it.',
    pose(UP, at(42), at(42), at(32, 45)),
  ),
  E: sign(
    'approximate',
    'The fingers bend above the folded thumb; they cannot hook.',
    pose(at(0, -5), at(0), at(0, 10), THUMB_IN),
  ),
  F,
  G: sign(
    'substitute',
    'The index leans out with the thumb alongside it, as no wrist can turn them sideways.',
    pose(at(-8, 42), SHUT, SHUT, at(20, -35)),
  ),
  H: sign(
    'substitute',
    'Two straight fingers tip forward, with the thumb across the palm, as no wrist can turn them sideways.',
    pose(at(-22, -10), at(-22, 13), SHUT, at(45, 45)),
  ),
  I: sign(
    'substitute',
    'The ring finger stands in for the little finger.',
    pose(SHUT, SHUT, UP, THUMB_ACROSS),
  ),
  J: sign(
    'substitute',
    'The ring finger draws the hook, in place of the little finger and the wrist, and stays bent.',
    ...[at(-35, -25), at(18, -25), at(24, 0), at(10, 20)].map((ring) => pose(SHUT, SHUT, ring, THUMB_ACROSS)),
  ),
  K: sign(
    'approximate',
    'The index stands out and the middle leans forward; the thumb lies at their base, not between them.',
    pose(at(-38, 45), at(-20, 10), SHUT, THUMB_IN),
  ),
  L: sign(
    'approximate',
    'The index stands; the thumb points forward more than sideways.',
    pose(UP, SHUT, SHUT, THUMB_OUT),
  ),
  M: sign(
    'approximate',
    'Three fingers drape over the thumb, which lies under the index only.',
    pose(at(36), at(36), at(18, -12), THUMB_UNDER),
  ),
  N: sign(
    'approximate',
    'Two fingers drape over the thumb, which lies under the index only.',
    pose(at(36, -10), at(41, 9), SHUT, THUMB_UNDER),
  ),
  O,
  P: sign(
    'substitute',
    'A wide K tipped forward, as no wrist can point it down.',
    pose(at(-12, 45), at(-1, -25), SHUT, at(33)),
  ),
  Q: sign(
    'substitute',
    'A G tipped further forward, as no wrist can point it down.',
    pose(at(41, 22), SHUT, SHUT, at(-15, -10)),
  ),
  R: sign(
    'substitute',
    'The index leans in behind the middle; the two cannot cross.',
    pose(at(-42, -40), at(-23, -6), SHUT, THUMB_IN),
  ),
  S: sign(
    'approximate',
    'A fist with the thumb in front of it, though not lying across it.',
    pose(SHUT, SHUT, SHUT, THUMB_ACROSS),
  ),
  T: sign(
    'approximate',
    'The index drapes over the thumb, which does not show between the fingers.',
    pose(at(36, 15), SHUT, SHUT, THUMB_UNDER),
  ),
  U: sign('faithful', 'Index and middle stand together.', pose(at(-37, -10), at(-37, 7), SHUT, THUMB_IN)),
  V,
  W,
  X: sign(
    'approximate',
    'The index is half bent and leans inward; it cannot hook.',
    pose(at(-2, -22), SHUT, SHUT, THUMB_IN),
  ),
  Y: sign(
    'substitute',
    'The thumb is out, and the ring finger stands in for the little finger.',
    pose(SHUT, SHUT, at(-35, -30), THUMB_OUT),
  ),
  Z: sign(
    'approximate',
    'The index draws a small zigzag by itself, without the wrist.',
    ...[at(-35, -25), at(-35, 35), at(-8, -22), at(-8, 47)].map((index) => pose(index, SHUT, SHUT, THUMB_IN)),
  ),
};

/** The signs for `'0'` to `'9'`. As in ASL, 0, 2 and 9 look like O, V and F; here 6 looks like W too. */
export const ASL_DIGITS: Readonly<Record<string, Sign>> = {
  0: O,
  1: sign('faithful', 'The index stands.', pose(UP, SHUT, SHUT, THUMB_IN)),
  2: V,
  3: sign(
    'approximate',
    'Index and middle stand apart; the thumb points forward more than sideways.',
    pose(at(-35, 25), at(-35, -25), SHUT, THUMB_OUT),
  ),
  4: sign(
    'substitute',
    'Three fingers spread wide stand in for four.',
    pose(at(-35, 42), UP, at(-35, -42), THUMB_IN),
  ),
  5: sign(
    'substitute',
    'The whole hand spreads, which shows four digits.',
    pose(at(-35, 42), UP, at(-35, -42), THUMB_OUT),
  ),
  6: { ...W, note: 'The same as W, as there is no little finger for the thumb to touch.' },
  7: sign(
    'substitute',
    'The ring finger bends toward the thumb, with no little finger standing beside it.',
    pose(at(-35, 20), UP, at(42), THUMB_OPPOSED),
  ),
  8: sign(
    'approximate',
    'The middle bends toward the thumb between two standing fingers.',
    pose(at(-35, 20), at(42), at(-35, -20), THUMB_OPPOSED),
  ),
  9: F,
};
