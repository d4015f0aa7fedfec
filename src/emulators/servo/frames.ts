// Written apart from the driver's codec, so that a mistake in one shows against the other.

export interface Request {
  id: number;
  instruction: number;
  params: number[];
}

const sum = (bytes: number[]): number => bytes.reduce((total, byte) => total + byte, 0) % 256;

export function statusFrame(id: number, error: number, data: number[]): number[] {
  const counted = [id, data.length + 2, error, ...data];
  return [255, 255, ...counted, 255 - sum(counted)];
}

/** Takes bytes one at a time, as a servo's UART does. */
export class RequestReader {
  #marks = 0;
  #counted: number[] = [];

  /** Returns the request that this byte completes. Throws if it completes a damaged one. */
  take(byte: number): Request | undefined {
    if (this.#counted.length === 0 && (this.#marks < 2 || byte === 255)) {
      this.#marks = byte === 255 ? this.#marks + 1 : 0;
      return undefined;
    }
    const counted = this.#counted;
    if (counted.push(byte) < 2 + (counted[1] ?? 0)) return undefined;
    this.#marks = 0;
    this.#counted = [];
    if (counted.length < 4 || sum(counted) !== 255)
      throw new RangeError('a frame has a wrong length or checksum');
    const [id = 0, , instruction = 0, ...params] = counted.slice(0, -1);
    return { id, instruction, params };
  }
}
