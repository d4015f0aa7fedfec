import { instantClock, ServoBusEmulator } from 'sonic-hand/emulators';
import { AmazingHand, type FingerspellOptions } from 'sonic-hand/hand';

/** Everyday English, written by a language model. */
export const SAMPLE_TEXT: string =
  'good morning and welcome to the library we meet at three in room one please bring your own book and a friend ' +
  'the train to the coast leaves at noon thank you all for coming and see you again next week';

const IDS = [1, 2, 3, 4, 5, 6, 7, 8];
const SAMPLE_MS = 2;
/** No servo turns for this long. A slow one takes a few samples for each step, so shorter times say nothing. */
const STANDSTILL_MS = 12;

export interface Rhythm {
  /** Each letter, with when it was reached and how long the hand then stood still. */
  letters: { letter: string; atMs: number; restMs: number; endsWord: boolean }[];
  /** How often the whole hand stood still, at letters and between them. */
  standstills: number;
  totalMs: number;
}

/** Spells plain words on a newly opened, uncalibrated hand, and watches the positions of the emulated servos. */
export async function rhythmOf(text: string, options: FingerspellOptions = {}): Promise<Rhythm> {
  const clock = instantClock();
  const bus = new ServoBusEmulator({ clock });
  await using hand = await AmazingHand.open({ port: bus, clock });
  await hand.move({});

  const startMs = clock.now();
  const rests: { fromMs: number; toMs: number }[] = [];
  let rest = { fromMs: startMs, toMs: startMs };
  let before = '';
  let stopSampling = (): void => {};
  function sample(): void {
    const positions = String(IDS.map((id) => bus.servo(id).position));
    if (positions !== before) rests.push((rest = { fromMs: clock.now(), toMs: 0 }));
    rest.toMs = clock.now();
    before = positions;
    stopSampling = clock.after(SAMPLE_MS, sample);
  }
  sample();
  const reached: { letter: string; atMs: number }[] = [];
  await hand.fingerspell(text, {
    ...options,
    onLetter: ({ letter }) => void reached.push({ letter, atMs: clock.now() }),
  });
  stopSampling();

  const stills = rests.filter(({ fromMs, toMs }) => toMs - fromMs >= STANDSTILL_MS);
  const wordEnds = [...text.matchAll(/\S( ?)/g)].map(([, space]) => space === ' ');
  const letters = reached.map(({ letter, atMs }, at) => {
    const still = stills.findLast(({ fromMs }) => fromMs <= atMs + STANDSTILL_MS);
    return { letter, atMs, restMs: still ? still.toMs - still.fromMs : 0, endsWord: wordEnds[at] === true };
  });
  return { letters, standstills: stills.length, totalMs: clock.now() - startMs };
}

/** The mean time from one letter to the next within a word. */
export function letterToLetterMs({ letters }: Rhythm): number {
  const times = letters.flatMap(({ atMs, endsWord }, at) => {
    const next = letters[at + 1];
    return next && !endsWord ? [next.atMs - atMs] : [];
  });
  return times.reduce((sum, ms) => sum + ms) / times.length;
}

/** By how much the shortest rest at a word's end is longer than the longest rest within any word. */
export function wordEndMarginMs({ letters }: Rhythm): number {
  const restsWhere = (ends: boolean): number[] =>
    letters.slice(0, -1).flatMap(({ restMs, endsWord }) => (endsWord === ends ? [restMs] : []));
  return Math.min(...restsWhere(true)) - Math.max(...restsWhere(false));
}
