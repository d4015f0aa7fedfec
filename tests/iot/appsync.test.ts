import { inspect } from 'node:util';
import { ManualClock } from 'sonic-hand/emulators';
import { HandStateClient, handStateHandler } from 'sonic-hand/iot';
import { describe, expect, it } from 'vitest';
import { endpointOf } from '../../src/iot/appsync/options.js';
import { API_KEY, CREDENTIALS } from '../support/appsync-auth.js';
import { startAppSync } from '../support/appsync.js';

const auth = { apiKey: API_KEY };
const iam = { region: 'eu-west-1', credentials: CREDENTIALS };
const event = { device_name: 'hand-1', letter: 'A', ts: 100 };

describe('the state handler', () => {
  it("stores the original's flat record, with users' text intact", async () => {
    const { url, rows } = await startAppSync();
    const gesture = '") { id } } # é';
    const fingers = { index: { angle_1: 10.6, angle_2: -20 }, thumb: { angle_2: 5 } };
    const state = await handStateHandler({ url, auth: { iam } })({
      ...{
        device_name: 'hand-1',
        gesture,
        ts: 100.9,
        fingers,
        video_url: 'https://example.com/a.mp4',
        index: 3,
      },
    });
    expect(state).toEqual(rows[0]);
    expect(state).toMatchObject({
      ...{
        deviceName: 'hand-1',
        gesture,
        letter: null,
        timestamp: 100,
        videoUrl: 'https://example.com/a.mp4',
      },
      ...{ indexAngle1: 11, indexAngle2: -20, middleAngle1: 0, middleAngle2: 0 },
      ...{ ringAngle1: 0, ringAngle2: 0, thumbAngle1: 0, thumbAngle2: 5 },
    });
  });

  it.each([
    [null, /topic\(3\) AS device_name/],
    [{ ...event, ts: 1.7e12 }, /Send it in seconds/],
    [{ ...event, fingers: { ring: { angle_1: 1e20 } } }, /ring.angle_1/],
  ])('refuses the event %j', async (bad, message) => {
    const { url, rows } = await startAppSync();
    await expect(handStateHandler({ url, auth })(bad)).rejects.toThrow(message);
    expect(rows).toEqual([]);
  });

  it('fails on errors that come with HTTP 200, as when a signed-in user tries to write', async () => {
    const { url } = await startAppSync();
    const store = handStateHandler({ url, auth: { jwt: 'valid.jwt.token' } });
    await expect(store(event)).rejects.toMatchObject({ code: 'access_denied' });
  });

  it.each([
    [429, '', 'throttled'],
    [503, '<html>', 'service'],
    [307, '', 'rejected'],
    [200, '<html>', 'invalid_data'],
    [200, ' '.repeat(9e6), 'overflow'],
  ])('names the fault in reply %#', async (status, body, code) => {
    const appsync = await startAppSync();
    appsync.fault = (response) => response.writeHead(status, { location: appsync.url }).end(body);
    await expect(handStateHandler({ url: appsync.url, auth })(event)).rejects.toMatchObject({ code });
  });

  it('gives up on a reply that never ends', async () => {
    const appsync = await startAppSync();
    const clock = new ManualClock();
    appsync.fault = (response) => response.write('{', () => void clock.advance(10_000));
    await expect(handStateHandler({ url: appsync.url, auth, clock })(event)).rejects.toMatchObject({
      code: 'timeout',
    });
  });
});

describe('history', () => {
  it.each([false, true])(
    'pages from the latest state, through ties and new arrivals (scan: %s)',
    async (scan) => {
      const { url } = await startAppSync();
      const store = handStateHandler({ url, auth });
      for (const [at, letter] of [...'ABCDEFGHIJKLMNOPQRSTUVWXY'].entries()) {
        await store({ ...event, letter, ts: 98 + Math.floor(at / 4) });
        await store({ ...event, device_name: 'other' });
      }
      await store({ ...event, letter: '0', ts: 5 });

      const client = new HandStateClient({ url, auth });
      const pages = [];
      let cursor: string | undefined;
      do {
        const page = await client.history({ device: 'hand-1', limit: 10, cursor, scan });
        pages.push(page.states.map(({ letter }) => letter).join(''));
        cursor = page.cursor;
        await store({ ...event, letter: 'Z', ts: 200 });
      } while (cursor);
      expect(pages).toEqual(['YXWVUTSRQP', 'ONMLKJIHGF', 'EDCBA0']);
    },
  );

  it('stops at a list that never ends, a bad option or a signal', async () => {
    const appsync = await startAppSync();
    appsync.fault = (response) => response.end('{"data":{"page":{"items":[],"nextToken":"more"}}}');
    const client = new HandStateClient({ url: appsync.url, auth });
    await expect(client.history({ device: 'a' })).rejects.toMatchObject({ code: 'overflow' });
    await expect(client.history({ device: '' })).rejects.toThrow(/not a device name/);
    await expect(client.history({ device: 'a', limit: 0 })).rejects.toThrow(/limit must be/);
    await expect(client.history({ device: 'a', signal: AbortSignal.abort() })).rejects.toMatchObject({
      code: 'aborted',
    });
  });
});

describe('signing in', () => {
  it.each([
    ['an API key', auth],
    ['a JWT', { jwt: 'Bearer valid.jwt.token\n' }],
    ['a JWT provider', { jwt: async () => 'valid.jwt.token' }],
    ['IAM', { iam }],
  ])('reads and subscribes with %s', async (_, auth) => {
    const { url } = await startAppSync();
    const client = new HandStateClient({ url, auth });
    const events = client.subscribe();
    expect((await events.next()).value).toEqual({ type: 'online' });
    const { id } = await handStateHandler({ url, auth: { iam } })(event);
    const { state } = (await events.next()).value;
    await events.return?.();
    expect(state).toMatchObject({ id, letter: 'A' });
    expect(await client.history({ device: 'hand-1' })).toEqual({ states: [state] });
  });

  it.each([
    [{ apiKey: 'da2-wrong' }, 'da2-wrong'],
    [{ jwt: 'expired.jwt' }, 'expired.jwt'],
    [{ jwt: () => 'broken\nheader' }, 'broken'],
    [
      { iam: { ...iam, credentials: { ...CREDENTIALS, secretAccessKey: 'wrong' } } },
      CREDENTIALS.sessionToken,
    ],
  ])('keeps the secret out of the error for bad sign-in %#', async (auth, secret) => {
    const client = new HandStateClient({ url: (await startAppSync()).url, auth });
    const failures = [client.history({ device: 'a' }), client.subscribe().next()];
    for (const error of await Promise.all(failures.map((failure) => failure.catch((error) => error)))) {
      expect(error.code).toBe('credentials');
      expect(inspect(error)).not.toContain(secret);
    }
  });

  it.each([
    '',
    'http://example.com/graphql',
    'https://u:pw@example.com/graphql',
    'https://example.com/graphql?key=pw',
  ])('refuses the URL "%s" without quoting it', (url) =>
    expect(() => new HandStateClient({ url, auth })).toThrow(/^url is not an AppSync endpoint(?!.*pw)/),
  );

  it("finds the region and the real-time host in AWS's URL", () => {
    expect(endpointOf({ url: 'https://abc.appsync-api.eu-west-1.amazonaws.com/graphql' })).toMatchObject({
      region: 'eu-west-1',
      realtimeUrl: 'wss://abc.appsync-realtime-api.eu-west-1.amazonaws.com/graphql',
    });
  });
});
