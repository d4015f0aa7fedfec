/** Samples in one frame of the voice detector: 32 ms at 16 kHz. */
export const FRAME = 512;
const FRAME_MS = 32;

const framesIn = (ms: number): number => Math.round(ms / FRAME_MS);

/** Speech starts at the higher score and goes on at the lower, so that soft endings are kept. */
const START_SCORE = 0.5;
const HOLD_SCORE = 0.35;
/** Anything shorter is a click or a knock. */
const MIN_SPEECH = framesIn(96);
/** The detector fires a little late, and would cut off a soft first sound. */
const PRE_ROLL = framesIn(320);
const POST_ROLL = framesIn(256);
/** Longer than a pause for breath or effect within a sentence. */
const END_PAUSE_MS = 1216;
/** The model's errors grow with the length of its input. */
const MAX_LENGTH = framesIn(20_000);
/** A long utterance is split in its second half, but never so late that only a scrap remains. */
const MIN_REMAINDER = framesIn(2000);

export type Boundary =
  | { type: 'start'; offsetMs: number }
  | { type: 'end'; offsetMs: number; detectedMs: number; samples: Float32Array };

/** Cuts a stream of scored frames into utterances. Positions count frames from the start of the stream. */
export class Segmenter {
  /** The utterance so far, or the pre-roll of the next. */
  readonly #kept: Float32Array[] = [];
  readonly #endPause: number;
  #position = 0;
  #voicedRun = 0;
  /** Just past the last voiced frame. Absent between utterances. */
  #speechEnd: number | undefined;

  /** `pauseMs` is the silence that ends an utterance. */
  constructor(pauseMs = END_PAUSE_MS) {
    this.#endPause = framesIn(pauseMs);
  }

  push(frame: Float32Array, score: number): Boundary[] {
    this.#kept.push(frame);
    this.#position++;
    if (this.#speechEnd === undefined) return this.#awaitSpeech(score);

    if (score >= HOLD_SCORE) this.#speechEnd = this.#position;
    const pause = this.#position - this.#speechEnd;
    if (pause >= this.#endPause) {
      const end = this.#cut(this.#kept.length - pause + POST_ROLL, this.#speechEnd);
      this.#speechEnd = undefined;
      return [end];
    }
    if (this.#kept.length < MAX_LENGTH) return [];
    const count = quietestFrame(this.#kept, MAX_LENGTH >> 1, MAX_LENGTH - MIN_REMAINDER);
    const end = this.#cut(count, this.#position - this.#kept.length + count);
    return [end, { type: 'start', offsetMs: end.offsetMs }];
  }

  #awaitSpeech(score: number): Boundary[] {
    this.#voicedRun = score >= (this.#voicedRun > 0 ? HOLD_SCORE : START_SCORE) ? this.#voicedRun + 1 : 0;
    this.#kept.splice(0, this.#kept.length - PRE_ROLL - this.#voicedRun);
    if (this.#voicedRun < MIN_SPEECH) return [];
    this.#voicedRun = 0;
    this.#speechEnd = this.#position;
    return [{ type: 'start', offsetMs: (this.#position - MIN_SPEECH) * FRAME_MS }];
  }

  /** Ends an utterance with the first `count` kept frames. */
  #cut(count: number, speechEnd: number): Boundary {
    const samples = new Float32Array(count * FRAME);
    this.#kept.splice(0, count).forEach((frame, index) => samples.set(frame, index * FRAME));
    return { type: 'end', offsetMs: speechEnd * FRAME_MS, detectedMs: this.#position * FRAME_MS, samples };
  }
}

/** Judged over five frames, since the closure of a "p" or "t" inside a word is silent for one or two. */
function quietestFrame(frames: Float32Array[], from: number, to: number): number {
  const energy = frames.map((frame) => frame.reduce((sum, sample) => sum + sample * sample, 0));
  const around = (index: number): number => energy.slice(index - 2, index + 3).reduce((a, b) => a + b);
  let quietest = from;
  for (let index = from; index < to; index++) if (around(index) < around(quietest)) quietest = index;
  return quietest;
}
