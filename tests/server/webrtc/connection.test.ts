import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { fakeSpeech } from 'sonic-hand/emulators';
import type { VoiceServerOptions } from 'sonic-hand/server';
import { expect, test } from 'vitest';
import { describeWith } from '../../support/needs.js';
import { until } from '../../support/session.js';
import { audioInput } from '../support.js';
import { caller, loudMs, serveWebRtc, slowDown } from './support.js';

async function call(options: VoiceServerOptions<any> = {}) {
  const served = await serveWebRtc(options);
  const page = await caller(served.server.url, { dataChannel: true });
  await page.connect();
  const first = (type: string) => until(() => page.messages.find((message) => message.type === type));
  const send = (message: unknown) => page.channel!.sendMessage(JSON.stringify(message));
  await first('bidi_connection_start');
  return { ...served, page, first, send, stream: served.bedrock.streams[0]! };
}

describeWith(['network namespace'], 'a WebRTC call', () => {
  test('takes typed turns, and gives events, on its data channel', async () => {
    const { send, stream, first, page } = await call();
    page.channel!.sendMessageBinary(Buffer.from('{'));
    expect(await first('bidi_error')).toMatchObject({ code: 'invalid_data', details: { fatal: false } });
    send({ type: 'bidi_text_input', text: 'Hello' });
    await until(() => stream.typed.includes('Hello'));
    stream.sendText('Hi');
    await until(() => page.messages.some(({ text }) => text === 'Hi'));
  });

  test.each<[string, (page: Awaited<ReturnType<typeof call>>['page']) => unknown, string]>([
    ['a frame that is too large', ({ channel }) => channel!.sendMessage('é'.repeat(501)), '1000 bytes'],
    [
      'a flood',
      ({ channel }) =>
        Array.from({ length: 400 }, () => channel!.sendMessage('{"type":"sonic_hand_ask_cancel"}')),
      'frames a second',
    ],
    ['a second data channel', ({ peer }) => peer.createDataChannel('more'), 'one data channel'],
    [
      'audio far ahead of real time',
      ({ sendPayload }) => Array.from({ length: 60 }, () => sendPayload(Buffer.from([0xff, 0xff, 0xff]))),
      'ahead of real time',
    ],
  ])('is ended by %s', async (_, act, reason) => {
    const limits = { frameBytes: 1000, framesPerSecond: 5, audioAheadMs: 500 };
    const { page, server, ended, clock, bedrock } = await call({ limits });
    act(page);
    await bedrock.streams[0]!.closed;
    expect(((await clock.runUntil(ended())) as any).error.message).toContain(reason);
    expect(server.connections).toBe(0);
  });

  test('is ended when its messages back up', async () => {
    const { stream, clock, ended } = await call({ limits: { backlogBytes: 5000 } });
    // The clock stands still, so no more than a second's messages leave.
    for (let count = 0; count < 400; count++) stream.sendText(`Word ${count}`, { role: 'USER' });
    await stream.closed;
    expect(((await clock.runUntil(ended())) as any).error.message).toContain('too far behind');
  });

  test("does not count a spoken question's lead against the microphone", async () => {
    const { send, page } = await call({ limits: { audioAheadMs: 3000 } });
    const errors = () => page.messages.filter(({ type }) => type === 'bidi_error');
    send({ type: 'sonic_hand_ask', id: 1 });
    send({ type: 'sonic_hand_ask_end' });
    for (let count = 0; count < 10; count++) send(audioInput(new Int16Array(3200)));
    send({ type: 'unknown' });
    await until(() => errors()[0]);
    expect(errors()[0].code).toBe('invalid_data');
  });

  test('keeps the microphone out of a spoken question', async () => {
    const { send, page, stream, runUntil } = await call();
    const sync = async (count: number) => {
      send({ type: 'unknown' });
      await until(() => page.messages.filter(({ type }) => type === 'bidi_error').length === count);
    };
    send({ type: 'sonic_hand_ask', id: 1 });
    await sync(1);
    for (let frame = 0; frame < 25; frame++) page.sendPayload(page.encode(fakeSpeech(20).samples));
    send(audioInput(new Int16Array(3200).fill(4000)));
    await sync(2);
    send({ type: 'sonic_hand_ask_end' });
    await sync(3);
    await runUntil(() => stream.sampleCount > 32_000);
    expect(loudMs(stream.audio)).toBeLessThanOrEqual(220);
    expect(loudMs(stream.audio)).toBeGreaterThanOrEqual(200);
  });

  test('with no audio is reported, goes on in silence, and ends once nothing at all comes', async () => {
    const { clock, send, warnings, stream, of, runUntil } = await call();
    slowDown(clock);
    await clock.advance(5000);
    expect(warnings).toEqual([expect.stringContaining('no audio came')]);
    send({ type: 'bidi_text_input', text: 'Still here' });
    await until(() => stream.typed.length > 0);
    await clock.advance(14_000);
    expect([stream.ending, stream.sampleCount > 16_000 * 15]).toEqual([undefined, true]);
    expect((await runUntil(() => of('call-end')[0])).error.message).toContain('No packet came');
    expect(clock.pending).toBe(0);
  });

  test('that is hung up mid-word closes its stream in order, and logs nothing', async () => {
    const { page, stream, ended, warnings, clock } = await call();
    for (let frame = 0; frame < 50; frame++) page.sendPayload(page.encode(fakeSpeech(20).samples));
    await until(() => loudMs(stream.audio) > 0);
    page.hangUp();
    expect(await ended()).toMatchObject({ error: undefined });
    expect(await stream.closed).toMatchObject({ reason: 'complete' });
    expect([warnings, clock.pending]).toEqual([[], 0]);
  });

  test('leaves a process that exits by itself, with status 0 and no output', async () => {
    const script = fileURLToPath(new URL('one-call.ts', import.meta.url));
    const output = await promisify(execFile)(process.execPath, ['--import', 'tsx', script], {
      timeout: 50_000,
    });
    expect(output).toEqual({ stdout: 'heard\n', stderr: '' });
  });
});
