// One suite for the emulator and, with SONIC_HAND_TEST_BEDROCK=1, for the real service.
import { NovaSonicSession, tool, type SessionOptions } from 'sonic-hand';
import { readAudio } from 'sonic-hand/audio';
import type { ScriptStep } from 'sonic-hand/emulators';
import { describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { describeWith } from '../support/needs.js';
import { emulator, record } from '../support/session.js';

/** The emulator plays `script`. The real model has to do the like by itself. */
function suite(reach: (script: ScriptStep[]) => Promise<SessionOptions>) {
  async function connect(script: ScriptStep[], options: SessionOptions = {}) {
    const session = await NovaSonicSession.connect({ ...(await reach(script)), ...options });
    onTestFinished(() => session.close());
    const { items: events } = record(session.events());
    const of = (type: string) => events.filter((event) => event.type === type);
    return { session, of, reply: () => session.history.at(-1)?.text };
  }

  test('a typed turn gets audio, final text, one turn-end and usage', async () => {
    const { session, of, reply } = await connect([{ assistant: 'Hello.' }]);
    const audio = record(session.audio());
    await session.sendText('Say only the word hello.');
    expect(await session.finish()).toBe(true);
    expect(reply()).toMatch(/hello/i);
    expect(of('turn-end')).toMatchObject([{ reason: 'complete' }]);
    expect(Math.min(audio.items.length, session.usage.tokens.outputSpeech)).toBeGreaterThan(0);
  });

  test('a recording is transcribed', async () => {
    const script = ['hello world', 'nice to meet you'].map((user) => ({ user, assistant: 'Hi.' }));
    const { session, of } = await connect(script);
    await session.sendAudio(readAudio('assets/hello.wav'));
    await session.finish();
    expect(session.history[0]).toEqual({ role: 'user', text: expect.stringMatching(/hello/i) });
    expect(of('speech-start').length).toBeGreaterThan(0);
  });

  test('a tool is called, and its result is spoken', async () => {
    const input = z.object({ door: z.string() });
    const tools = [
      tool({ name: 'get-password', description: 'The password of a door', input, run: () => 'banana' }),
    ];
    const script = [{ tools: [{ name: 'get_password', input: { door: 'red' } }], assistant: JSON.stringify }];
    const { session, of, reply } = await connect(script, { tools });
    await session.sendText('What is the password of the red door?');
    await session.finish();
    expect(of('tool-result')).toMatchObject([{ name: 'get-password', result: { ok: true } }]);
    expect(reply()).toMatch(/banana/i);
  });

  test('history that the assistant began survives a change of stream', async () => {
    const history = [{ role: 'assistant' as const, text: 'The word of the day is walnut.' }];
    const { session, of, reply } = await connect([{ assistant: 'Walnut.' }], { history });
    await session.update({ voice: 'Matthew' });
    await session.sendText('Which word did you just tell me?');
    await session.finish();
    expect(of('reconnect')).toMatchObject([{ reason: 'update', forced: false }]);
    expect(reply()).toMatch(/walnut/i);
  });

  test('a typed turn interrupts a reply', async () => {
    const { session, of } = await connect([
      { assistant: 'One, two.', audioMs: 120_000 },
      { assistant: 'Yes.' },
    ]);
    await session.sendText('Count slowly to one hundred.');
    await session.audio().next();
    await session.sendText('Stop, and say only yes.');
    await session.finish();
    expect(of('interrupted')).toHaveLength(1);
    expect(of('turn-end')).toMatchObject([{ reason: 'interrupted' }, { reason: 'complete' }]);
  });
}

describe('conformance of the emulator', () =>
  suite(async (script) => (await emulator({ script, timing: 'burst', msPerCharacter: 5 })).clientOptions));

describeWith(['real AWS'], 'conformance of Bedrock', () =>
  suite(async () => ({ model: process.env.SONIC_HAND_TEST_MODEL })),
);
