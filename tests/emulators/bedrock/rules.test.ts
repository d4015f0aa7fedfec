import { connect } from 'node:http2';
import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import * as c from './call.js';

const INVALID = 'Invalid input request, please fix your input and try again.';
const HISTORY_FIRST = 'Chat history should be sent completely before streaming audio.';
const [user, assistant] = [() => c.text('USER', 'Hi'), () => c.text('ASSISTANT', 'Hello')];

/** History as AWS's serverless chat sample sends it. */
function roleOnInput(role: string | undefined, text: string) {
  const [start, input, end]: any[] = c.text(undefined as never, text);
  return [start, { textInput: { ...input.textInput, role } }, end];
}

describe("the forms that AWS's own clients send", () => {
  it('an empty sessionStart, an empty system prompt, and a typed turn before the audio block', async () => {
    const opening = [{ sessionStart: {} }, c.promptStart(), c.text('SYSTEM', ''), c.typed('Hi')];
    const call = c.call(await c.start(), [...opening, c.audioStart(), c.silence(100)].flat());
    expect(await call.close()).toBeUndefined();
    expect(call.outline()).toContain('ASSISTANT FINAL END_TURN: You said Hi');
  });

  it('an interactive SYSTEM block, which is the system prompt and no turn', async () => {
    const bedrock = await c.start();
    const opening = [c.sessionStart, c.promptStart(), c.text('SYSTEM', 'Be brief.', true), user()];
    const call = c.call(bedrock, [...opening, c.audioStart(), c.silence(100)].flat());
    expect(await call.close()).toBeUndefined();
    expect(bedrock.streams[0]?.system).toBe('Be brief.');
    expect(bedrock.streams[0]?.typed).toEqual([]);
  });

  it.each([{ auto: {} }, { any: {} }, { tool: { name: 'send_text' } }])(
    'a toolChoice of %j',
    async (choice) => {
      const call = c.call(await c.start(), c.open(c.tools('{}', choice)));
      expect(await call.close()).toBeUndefined();
    },
  );

  it('history with its role on textInput', async () => {
    const bedrock = await c.start();
    const history = [roleOnInput('USER', 'Hi'), roleOnInput('ASSISTANT', 'Hello')];
    await c.call(bedrock, [c.setup(), ...history, c.audioStart(), c.silence(32)].flat()).close();
    expect(bedrock.streams[0]?.history).toEqual([
      { role: 'user', text: 'Hi' },
      { role: 'assistant', text: 'Hello' },
    ]);
    bedrock.verify();
  });
});

describe('input that the service refuses', () => {
  it.each<[string, (object | object[])[], string]>([
    ['audio inside a typed turn', [c.open(), c.typed('a').slice(0, 2), c.silence(32)], HISTORY_FIRST],
    ['audio inside history', [c.setup(), user()[0], c.audioStart(), c.silence(32)], HISTORY_FIRST],
    ['history after audio', [c.open(), user()], HISTORY_FIRST],
    [
      'a misplaced key',
      [{ sessionStart: { inferenceConfiguration: {}, endpointingSensitivity: 'LOW' } }],
      INVALID,
    ],
    ['a topP above 1', [{ sessionStart: { inferenceConfiguration: { topP: 2 } } }], INVALID],
    ['audio with no role', [c.setup(), c.audioStart(16000, { role: undefined })], INVALID],
    ['a prompt before the session', [c.promptStart()], INVALID],
    ['a second prompt', [c.open(), c.promptStart()], INVALID],
    ['another prompt name', [c.setup(), c.audioStart(16000, { promptName: 'q' })], INVALID],
    ['a block before SYSTEM', [c.sessionStart, c.promptStart(), user()], INVALID],
    ['a second SYSTEM block', [c.setup(), c.text('SYSTEM', 'x')], 'Duplicate SYSTEM content.'],
    ['history led by the assistant', [c.setup(), assistant()], 'should not be Assistant.'],
    ['history that does not alternate', [c.setup(), user(), user()], INVALID],
    ['interactive history', [c.setup(), c.typed('Hi'), assistant()], INVALID],
    ['history with no role at all', [c.setup(), roleOnInput(undefined, 'Hi')], INVALID],
    [
      'history led by the assistant, by its textInput',
      [c.setup(), roleOnInput('ASSISTANT', 'Hi')],
      'Assistant.',
    ],
    ['a textInput over 50 KB', [c.setup(), c.text('USER', 'é'.repeat(25_601))], INVALID],
    [
      'history over 200 KB',
      [c.setup(), ...[0, 1, 0, 1, 0].map((odd) => c.text(odd ? 'ASSISTANT' : 'USER', 'x'.repeat(41_000)))],
      'Chat history is over max limit.',
    ],
    ['half a character', [c.open(), c.typed('\ud83d')], 'Unable to parse input chunk.'],
    ['a schema as an object', [c.setup(c.tools({ type: 'object' }))], 'Unable to parse input chunk.'],
    ['a toolChoice of none', [c.setup(c.tools('{}', { none: {} }))], INVALID],
    ['44.1 kHz', [c.setup(), c.audioStart(44100)], 'Invalid audio format: audio/lpcm;sample-rate=44100;'],
    ['half a sample', [c.open(), c.base64Audio('AAAA')], INVALID],
    ['audio that is not base64', [c.open(), c.base64Audio('AAA*AAAA')], INVALID],
    [
      'a capital in a voice',
      [c.sessionStart, c.promptStart({}, { voiceId: 'Carlos' })],
      "invalid id: 'Carlos'",
    ],
    ['an unknown toolUseId', [c.open(), c.result('t9', '{}')], INVALID],
    ['closing twice', [c.open(), c.end('mic'), c.end('mic')], 'No open content found for content name: mic'],
    ['closing an empty block', [c.setup(), c.audioStart(), c.end('mic')], 'Cannot end content [mic] as no'],
    [
      'promptEnd with a block open',
      [c.open(), c.promptEnd],
      'All contents must be closed before ending prompt',
    ],
    [
      'no audio block',
      [c.setup(), c.typed('Hi'), c.promptEnd],
      'Prompt [p] must have at least one audio content',
    ],
    ['no promptEnd', [c.open()], 'The following prompts were not closed: [p]'],
    ['no prompt', [c.sessionStart, c.sessionEnd], 'No prompts were received in the sequence'],
    ['connectionEnd', [c.open(), c.end('mic'), c.promptEnd, { connectionEnd: {} }], INVALID],
  ])('%s', async (_, events, message) => {
    const bedrock = await c.start();
    const call = c.call(bedrock, events.flat());
    call.endInput();
    expect(await call.done).toMatchObject({
      name: 'ValidationException',
      message: expect.stringContaining(message),
    });
    expect(() => bedrock.verify()).toThrow(message);
  });

  it.each([
    ['plain text', () => c.result('t1', 'OK'), 'Tool Response parsing error'],
    ['an array', () => c.result('t1', '[]'), 'Tool Response parsing error'],
    ['a second result', () => [...c.result('t1', '{}'), ...c.result('t1', '{}')], INVALID],
  ])('%s for a tool call', async (_, events, message) => {
    const bedrock = await c.start({ manual: true });
    const call = c.call(bedrock);
    (await bedrock.stream()).sendToolUse('f', {}, 't1');
    call.send(events());
    expect((await call.done).message).toContain(message);
  });

  it('takes history that does not alternate when told to', async () => {
    const bedrock = await c.start({ alternatingHistory: false });
    await c.call(bedrock, [c.setup(), user(), user(), c.audioStart(), c.silence(32)].flat()).close();
    expect(bedrock.streams[0]).toMatchObject({ history: { length: 2 }, ending: { reason: 'complete' } });
  });
});

describe('requests', () => {
  const keys = (accessKeyId: string, more = {}) => ({ accessKeyId, secretAccessKey: 's', ...more });

  it.each([
    ['an unknown key', { credentials: keys('other') }, 403, 'is invalid'],
    ['a wrong secret', { credentials: keys('a', { secretAccessKey: 'x' }) }, 403, 'does not match'],
    ['a missing session token', { credentials: keys('temporary') }, 403, 'is invalid'],
    ['expired credentials', { credentials: keys('old') }, 403, 'is expired'],
    ['an API key', { token: { token: 'k' }, authSchemePreference: ['httpBearerAuth'] }, 403, 'API Keys'],
    ['the retired model', { modelId: 'amazon.nova-sonic-v1:0' }, 400, 'model identifier'],
    ['a region without the model', { region: 'eu-west-1' }, 400, 'model identifier'],
  ])('refuses %s', async (_, config, httpStatusCode, message) => {
    const bedrock = await c.start({
      credentials: [
        keys('a'),
        keys('temporary', { sessionToken: 't' }),
        keys('old', { expiration: new Date(0) }),
      ],
    });
    expect(await c.call(bedrock, c.open(), config).done).toMatchObject({
      $metadata: { httpStatusCode },
      message: expect.stringContaining(message),
    });
    expect(bedrock.streams).toEqual([]);
  });

  it('takes refreshed credentials and Nova 2.5', async () => {
    const bedrock = await c.start();
    const credentials = keys('new', { sessionToken: 't' });
    bedrock.addCredentials(credentials);
    await c.call(bedrock, c.open(), { credentials, modelId: 'amazon.nova-2-5-sonic' }).close();
    expect(bedrock.streams).toMatchObject([{ accessKeyId: 'new', ending: { reason: 'complete' } }]);
  });

  it('refuses an event that other credentials signed', async () => {
    const bedrock = await c.start({ credentials: keys('a') });
    const { SignatureV4 } = await import('@smithy/signature-v4');
    const { BedrockRuntimeClient } = await import('@aws-sdk/client-bedrock-runtime');
    const { sha256 } = new BedrockRuntimeClient(bedrock.clientOptions).config;
    const signerOf = (credentials: any) =>
      new SignatureV4({ credentials, region: 'us-east-1', service: 'bedrock', sha256 });
    const [first, second] = [signerOf(keys('a')), signerOf(keys('b', { secretAccessKey: 'x' }))];
    const signer = {
      sign: (what: any, options: any) =>
        what.message
          ? second.sign(what, { ...options, eventStreamCredentials: undefined })
          : first.sign(what, options),
    };
    expect((await c.call(bedrock, c.open(), { signer }).done).message).toContain('event signature');
  });

  it.each([
    ['an unknown route', '/model/x/count-tokens', 404],
    ['an unsigned request', '/model/amazon.nova-2-5-sonic/invoke-with-bidirectional-stream', 403],
    ['a malformed path', '/model/%zz/invoke-with-bidirectional-stream', 400],
  ])('refuses %s', async (_, path, status) => {
    const session = connect((await c.start()).endpoint);
    const [headers] = await once(session.request({ ':method': 'POST', ':path': path }), 'response');
    session.destroy();
    expect(headers[':status']).toBe(status);
  });
});
