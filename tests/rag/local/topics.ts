import type { Embedder } from 'sonic-hand/rag';

const TOPICS = [/refund|money/i, /parcel|shipping/i, /weather/i];

/** An embedder with an axis for each topic. It records what it is asked, and fails on texts that match `refuses`. */
export class Topics implements Embedder {
  id = 'topics';
  dimensions = TOPICS.length;
  indexed: string[] = [];
  refuses: RegExp | undefined;

  embed(texts: readonly string[], { purpose }: { purpose: string }): Promise<Float32Array[]> {
    if (texts.some((text) => this.refuses?.test(text))) return Promise.reject(new Error('out of order'));
    if (purpose === 'index') this.indexed.push(...texts);
    return Promise.resolve(
      texts.map((text) => Float32Array.from(TOPICS, (topic) => Number(topic.test(text)))),
    );
  }
}
