import { expect, it, vi } from 'vitest';
import type { PipelineEvent } from '../../src/cli/local-pipeline/events.js';
import { LocalPipeline } from '../../src/cli/local-pipeline/local-pipeline.js';

it('clears a sentence that is still on its way to a local hand', async () => {
  const outcomes: PipelineEvent[] = [];
  await using pipeline = await LocalPipeline.start({
    device: 'hand-1',
    listen: false,
    signal: new AbortController().signal,
    onEvent: (event) => /signed$/.test(event.type) && outcomes.push(event),
  });
  await Promise.all([pipeline.spell('ab'), pipeline.stop({ clear: true })]);
  await pipeline.spell('c');
  await vi.waitUntil(() => outcomes.length >= 2, 30_000);
  expect(outcomes[0]!.type).toBe('unsigned');
  expect(outcomes.at(-1)).toMatchObject({ type: 'signed', signed: 'C' });
});
