import { clamp16 } from './pcm.js';

/** The energy of the channels' sum over the sum of their energies. It is 1 for unrelated channels. */
const CANCELLING = 0.1;
const ADDING = 0.5;
/** How many of the latest samples are judged, roughly, and the fewest that can be. */
const WINDOW = 48_000;
const MIN_SAMPLES = 256;
/** The mean square of a channel that holds only dither, on the 16-bit scale. */
const NOISE_FLOOR = 4;

/** Averages a stream's channels. While they cancel, as when one is wired in reverse, it takes the loudest. */
export class ChannelMixer {
  readonly #onCancel: ((channel: number) => void) | undefined;
  readonly #energies: number[] = [];
  #sumEnergy = 0;
  #samples = 0;
  #chosen: number | undefined;

  /** `onCancel` gets the index of the channel that is taken. */
  constructor(onCancel?: (channel: number) => void) {
    this.#onCancel = onCancel;
  }

  /** `scale` brings the samples to the 16-bit scale. */
  mix(channels: (Float32Array | Float64Array)[], scale = 1): Int16Array {
    const sums = new Float64Array(channels[0]?.length ?? 0);
    for (const channel of channels) for (let i = 0; i < sums.length; i++) sums[i]! += channel[i]!;
    if (channels.length > 1) this.#choose(channels, sums, scale);

    const chosen = this.#chosen === undefined ? undefined : channels[this.#chosen];
    const [source, count] = chosen ? [chosen, 1] : [sums, channels.length];
    const samples = new Int16Array(sums.length);
    for (let i = 0; i < samples.length; i++) samples[i] = clamp16((source[i]! * scale) / count);
    return samples;
  }

  #choose(channels: (Float32Array | Float64Array)[], sums: Float64Array, scale: number): void {
    const kept = Math.exp(-sums.length / WINDOW);
    const energies = this.#energies;
    energies.length = channels.length; // The next of several joined files may have fewer channels.
    for (const [index, channel] of channels.entries()) {
      energies[index] = (energies[index] ?? 0) * kept + energyOf(channel) * scale ** 2;
    }
    this.#sumEnergy = this.#sumEnergy * kept + energyOf(sums) * scale ** 2;
    this.#samples = this.#samples * kept + sums.length;

    const loudest = Math.max(...energies);
    if (this.#samples < MIN_SAMPLES || loudest < NOISE_FLOOR * this.#samples) return;
    const ratio = this.#sumEnergy / energies.reduce((a, b) => a + b);
    if (ratio > ADDING) this.#chosen = undefined;
    if (ratio < CANCELLING && this.#chosen === undefined) {
      this.#chosen = energies.indexOf(loudest);
      this.#onCancel?.(this.#chosen);
    }
  }
}

function energyOf(samples: Float32Array | Float64Array): number {
  let energy = 0;
  for (let i = 0; i < samples.length; i++) energy += samples[i]! * samples[i]!;
  return Number.isFinite(energy) ? energy : 0;
}
