import { getEventListeners } from 'node:events';
import { expect, it } from 'vitest';
import { onAbort } from '../../src/core/index.js';

it('listens to a signal once, however many wait on it', () => {
  const stop = new AbortController();
  const called: number[] = [];
  const stops = Array.from({ length: 20 }, (_, at) => onAbort(stop.signal, () => called.push(at)));
  expect(getEventListeners(stop.signal, 'abort')).toHaveLength(1);
  for (const stopListening of stops.slice(2)) stopListening();
  stop.abort();
  expect(called).toEqual([0, 1]);
});

it('leaves no listener behind, and can listen again', () => {
  const stop = new AbortController();
  const called: string[] = [];
  const stopFirst = onAbort(stop.signal, () => called.push('first'));
  stopFirst();
  expect(getEventListeners(stop.signal, 'abort')).toEqual([]);
  onAbort(stop.signal, () => called.push('second'));
  stopFirst();
  stop.abort();
  expect(called).toEqual(['second']);
});
