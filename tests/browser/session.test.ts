import type { SessionOptions } from 'sonic-hand';
import type { BedrockEmulatorOptions, BedrockFault } from 'sonic-hand/emulators';
import { beforeAll, expect, test } from 'vitest';
import { makeCertificates, type Certificates } from '../support/certificates.js';
import { describeWith } from '../support/needs.js';
import { emulator } from '../support/session.js';
import { directPage, issued } from './direct.js';

const PATIENTLY = { timeout: 30_000 };

describeWith(['chromium', 'openssl'], 'a session in a page', () => {
  let tls: Certificates['server'];
  beforeAll(async () => void (tls = (await makeCertificates()).server));

  async function setUp(
    emulated: BedrockEmulatorOptions = {},
    pageOptions?: Parameters<typeof directPage>[0],
  ) {
    const credentials = Array.from({ length: 20 }, (_, n) => issued(n));
    const bedrock = await emulator({ tls, credentials, ...emulated });
    const { app, errors, openSockets } = await directPage(pageOptions);

    /** Resolves with the error, if there is one. `stock` brings the AWS SDK's own socket. */
    const connect = (given: Pick<SessionOptions, 'endpoint' | 'rotation' | 'maxAttempts'> = {}, how = '') =>
      app.evaluate(
        async (app, { given, how }) => {
          const { sdk, aws } = app;
          const weather = sdk.tool({
            name: 'get_weather',
            description: 'Current weather in a city',
            input: { type: 'object', properties: { city: { type: 'string' } }, required: ['city'] },
            run: (input) => ({ input, celsius: 21 }),
          });
          try {
            app.session = await sdk.NovaSonicSession.connect({
              ...(how === 'stock'
                ? {
                    client: new sdk.BedrockRuntimeClient({ ...aws, ...given, maxAttempts: 1 }),
                    maxAttempts: 1,
                  }
                : { ...aws, ...given }),
              ...(how === 'signed out' && { credentials: app.signedOut }),
              tools: [weather],
            });
          } catch (error: any) {
            const all = JSON.stringify([error, error.stack, error.cause, error.cause?.stack]);
            return { code: error.code, message: error.message, all };
          }
          void (async () => {
            for await (const event of app.session) app.events.push(event);
          })();
        },
        { given: { endpoint: bedrock.endpoint, ...given }, how },
      );
    const count = (type: string) =>
      app.evaluate(({ events }, type) => events.filter((event) => event.type === type).length, type);
    async function say(text: string) {
      const before = await count('turn-end');
      await app.evaluate(({ session }, text) => session.sendText(text), text);
      await expect.poll(() => count('turn-end'), PATIENTLY).toBe(before + 1);
    }
    async function expectNothingLeft() {
      await app.evaluate(({ session }) => session?.close());
      await expect.poll(openSockets, PATIENTLY).toBe(0);
      await expect.poll(() => bedrock.streams.filter(({ ending }) => !ending), PATIENTLY).toEqual([]);
      expect(errors).toEqual([]);
    }
    return { bedrock, app, connect, count, say, expectNothingLeft };
  }

  test.each(['own', 'stock'])(
    'hears, calls a tool, speaks and closes cleanly on its %s socket',
    async (how) => {
      const { bedrock, app, connect, expectNothingLeft } = await setUp({
        splitBytes: 700,
        script: [
          {
            user: 'weather in Paris',
            tools: [{ name: 'get_weather', input: { city: 'Paris' } }],
            assistant: ([result]) => `It is ${String(result?.celsius)} degrees.`,
            audioMs: 400,
          },
        ],
      });
      expect(await connect({}, how)).toBeUndefined();
      const heard = await app.evaluate(async ({ session }) => {
        const samples = Float32Array.from({ length: 24_000 }, (_, at) => Math.sin(at / 20) / 2);
        const finished = session.sendAudio({ samples, sampleRate: 48_000 }).then(() => session.finish());
        let played = 0;
        for await (const chunk of session.audio()) played += chunk.samples.length;
        return { played, finished: await finished, said: session.history.map(({ text }) => text) };
      });
      expect(heard).toEqual({
        played: 9600,
        finished: true,
        said: ['weather in Paris', 'It is 21 degrees.'],
      });
      await expectNothingLeft();
      expect(bedrock.streams).toMatchObject([{ accessKeyId: 'ASIA0', ending: { reason: 'complete' } }]);
      bedrock.verify();
    },
  );

  test('rotates with its history, and with new credentials when the old would not last', async () => {
    const { bedrock, connect, count, say, expectNothingLeft } = await setUp(
      { msPerCharacter: 1 },
      { validMs: 540_000 },
    );
    await connect({ rotation: { afterMs: 2000, forceAfterMs: 60_000 } });
    await say('one');
    const before = await count('reconnect');
    await expect.poll(() => count('reconnect'), PATIENTLY).toBeGreaterThan(before);
    const next = bedrock.streams[before + 1]!;
    expect(next.history.map(({ text }) => text)).toEqual(['one', expect.stringContaining('You said')]);
    expect(next.accessKeyId).not.toBe('ASIA0');
    await say('two');
    await expectNothingLeft();
    expect([bedrock.streams[0]?.ending, bedrock.refusals]).toEqual([{ reason: 'complete' }, []]);
  });

  test('recovers from each way that a socket can end', async () => {
    const faults: BedrockFault[] = [
      'tcp-reset',
      'tcp-close',
      'end',
      'goaway',
      'half-frame',
      'bad-crc',
      'internal',
    ];
    const { bedrock, app, connect, count, say, expectNothingLeft } = await setUp({ msPerCharacter: 1 });
    await connect();
    for (const [index, fault] of faults.entries()) {
      bedrock.streams[index]!.fail(fault);
      await expect.poll(() => count('reconnect'), PATIENTLY).toBe(index + 1);
      await say(`after ${index}`);
    }
    expect(bedrock.streams.at(-1)?.history).toHaveLength(2 * (faults.length - 1));
    const reasons = await app.evaluate(({ events }) =>
      events.flatMap((event) =>
        event.type === 'reconnect' ? [event.error?.stack, event.error?.message] : [],
      ),
    );
    expect(reasons.join()).toMatch(/code 1012.*internal server error/s);
    expect(reasons.join()).not.toMatch(/X-Amz|hunter2|Deserialization/);
    await expectNothingLeft();
  });

  test.each(['own', 'stock'])(
    'explains a refused handshake on its %s socket, without the URL',
    async (how) => {
      const { bedrock, connect, expectNothingLeft } = await setUp();
      bedrock.refuseNext('access-denied', 3);
      const error = await connect({}, how);
      expect(error).toMatchObject({
        code: 'connection',
        message: expect.stringContaining('bedrock:InvokeModel'),
      });
      expect([bedrock.refusals, bedrock.streams]).toEqual([[], []]);
      expect(error?.all).not.toMatch(/X-Amz|hunter2|ASIA/);
      await expectNothingLeft();
    },
  );

  test('names what is wrong with its sign-in, its endpoint or the policy of the page', async () => {
    const { bedrock, connect, expectNothingLeft } = await setUp({}, { connectSrc: '' });
    expect(await connect({}, 'signed out')).toMatchObject({
      code: 'credentials',
      message: expect.stringMatching(/Invalid login token.*still signed in/),
    });
    expect(await connect({ endpoint: 'http://bedrock.invalid' })).toMatchObject({ code: 'invalid_argument' });
    const blocked = await connect({ maxAttempts: 1 });
    expect(blocked?.message).toMatch(/wss:\/\/127.0.0.1:\d+ did not open.*connect-src/);
    expect(blocked?.all).not.toMatch(/X-Amz|hunter2|ASIA/);
    expect(bedrock.connections).toBe(0);
    await expectNothingLeft();
  });

  test('closes the socket of a stalled stream when it is aborted', async () => {
    const { bedrock, app, expectNothingLeft } = await setUp();
    bedrock.failNext('stall');
    const attempt = await app.evaluateHandle(({ sdk, aws }, endpoint) => {
      const abort = new AbortController();
      const connecting = sdk.NovaSonicSession.connect({ ...aws, endpoint, signal: abort.signal });
      return { abort, code: connecting.catch(({ code }) => code) };
    }, bedrock.endpoint);
    await bedrock.stream(0);
    expect(await attempt.evaluate(({ abort, code }) => (abort.abort(), code))).toBe('aborted');
    await expectNothingLeft();
  });

  test('reaches a cleartext emulator on loopback', async () => {
    const { bedrock, connect, say, expectNothingLeft } = await setUp(
      { tls: undefined },
      { connectSrc: 'ws://127.0.0.1:*' },
    );
    expect([await connect(), bedrock.refusals]).toEqual([undefined, []]);
    await say('hello');
    await expectNothingLeft();
    expect(bedrock.streams).toMatchObject([{ typed: ['hello'], ending: { reason: 'complete' } }]);
  });
});
