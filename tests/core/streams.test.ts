import { describe, expect, it } from 'vitest';
import { Broadcast } from '../../src/core/index.js';
import { collect } from '../support/streams.js';

const numbers = (options = {}) => new Broadcast<number>({ name: 'numbers()', limit: 3, ...options });
const feed = (source: Broadcast<number>, ...items: number[]) => items.forEach((item) => source.push(item));

describe('a broadcast', () => {
  it('gives each reader everything from its own call on', async () => {
    const source = numbers();
    const early = source.read();
    feed(source, 1);
    const late = source.read();
    feed(source, 2);
    source.end();
    expect([await collect(early), await collect(late)]).toEqual([[1, 2], [2]]);
  });

  it('fails a reader that falls behind, after what it holds, and no other', async () => {
    const source = numbers();
    const slow = source.read();
    feed(source, 1, 2, 3);
    const fresh = source.read();
    feed(source, 4);
    source.end();
    for (const value of [1, 2, 3]) expect(await slow.next()).toEqual({ done: false, value });
    await expect(slow.next()).rejects.toMatchObject({
      code: 'overflow',
      message: expect.stringContaining('numbers()'),
    });
    expect(await collect(fresh)).toEqual([4]);
  });

  it('can drop the oldest instead', async () => {
    const source = numbers({ dropOldest: true });
    const reader = source.read();
    feed(source, 1, 2, 3, 4, 5);
    source.end();
    expect(await collect(reader)).toEqual([3, 4, 5]);
  });

  it('keeps the newest items for the first reader only', async () => {
    const source = numbers({ keepForFirst: true });
    feed(source, 1, 2, 3, 4);
    source.end();
    expect([await collect(source.read()), await collect(source.read())]).toEqual([[2, 3, 4], []]);
  });

  it('rejects waiting and later readers with the error that ended it', async () => {
    const source = numbers();
    const waiting = source.read().next();
    source.end(new Error('gone'));
    await expect(waiting).rejects.toThrow('gone');
    await expect(source.read().next()).rejects.toThrow('gone');
  });

  it('ends a pending read when the reader is released', async () => {
    const reader = numbers().read();
    const waiting = reader.next();
    await reader.return?.();
    expect((await waiting).done).toBe(true);
  });
});
