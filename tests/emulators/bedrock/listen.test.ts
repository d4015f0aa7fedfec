import { readAudio } from 'sonic-hand/audio';
import { expect, it } from 'vitest';
import { Resampler, toInt16 } from '../../../src/audio/index.js';
import { describeWith } from '../../support/needs.js';
import { collect } from '../../support/streams.js';
import * as c from './call.js';

describeWith(['speech engine'], 'an emulator that listens', () => {
  it.each([16_000, 24_000])('passes each utterance of a flood at %i Hz to a forced tool', async (rate) => {
    const chunks = await collect(readAudio('assets/hello.wav'));
    const resampler = new Resampler(chunks[0]!.sampleRate, rate);
    const recording = chunks.map(({ samples }) => c.audio(toInt16(resampler.push(samples))));
    const take = [...recording, c.audio(new Int16Array(2 * rate))];
    const setup = c.setup(c.tools('{"properties":{"sentence":{"type":"string"}}}', { any: {} }));

    const bedrock = await c.start({ listen: true });
    const call = c.call(bedrock, [...setup, c.audioStart(rate), ...Array(2).fill(take).flat()]);
    expect(await call.close()).toBeUndefined();
    const sentences = call.named('toolUse').map(({ content }) => JSON.parse(content).sentence);
    expect(sentences.join(' ')).toMatch(/^(hello.? world.? nice to meet you.? ?){2}$/i);
    expect(sentences).toHaveLength(4);
    bedrock.verify();
  });
});
