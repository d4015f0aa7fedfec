import { endConversationTool } from 'sonic-hand';
import { TextAgent } from 'sonic-hand/agent';
import { BedrockEmulator, fakeSpeech, ManualClock } from 'sonic-hand/emulators';
import { describe, expect, it } from 'vitest';
import * as c from './call.js';

const said = (text: string) => [
  `ASSISTANT SPECULATIVE PARTIAL_TURN: ${text}`,
  'audio END_TURN',
  `ASSISTANT FINAL END_TURN: ${text}`,
];

describe('a scripted conversation', () => {
  it.each([undefined, 7])('follows the order of a real turn (split at %s bytes)', async (splitBytes) => {
    const assistant = ([weather]: any[]) => `${weather.celsius}°`;
    const script = [
      { user: 'weather in Paris', tools: [{ name: 'f', input: { city: 'Paris' } }], assistant },
    ];
    const bedrock = await c.start({ script, splitBytes });
    const call = c.call(bedrock, [...c.open(), ...c.utterance()]);
    await call.sees('tool f');
    call.send(c.result(call.named('toolUse')[0].toolUseId, '{"celsius":21}'));
    expect(await call.close()).toBeUndefined();

    expect(call.outline()).toEqual([
      ...['userSpeechStart', 'completionStart', 'userSpeechEnd', 'USER FINAL PARTIAL_TURN: weather in Paris'],
      ...['tool f {"city":"Paris"}', ...said('21°'), 'completionEnd'],
    ]);
    expect(call.events[0].name).toBe('usageEvent');
    expect(call.named('userSpeechEnd')).toMatchObject([
      { inputAudioOffsetMs: 400, inputAudioDetectionOffsetMs: 900 },
    ]);
    expect(new Set(call.events.flatMap((event) => event.completionId ?? [])).size).toBe(1);
    expect(call.named('audioOutput').map(({ content }) => atob(content).length)).toEqual([3840, 3840, 960]);
    const usage = call.named('usageEvent').map(({ details }) => details);
    const deltas = usage.reduce((sum, { delta }) => sum + delta.input.speechTokens, 0);
    expect(usage.at(-1).total.input.speechTokens).toBe(deltas);

    const [stream] = bedrock.streams;
    expect(stream).toMatchObject({ system: 'Be brief.', voice: 'tiffany', sampleCount: 16_000 });
    expect(stream!.toolResults).toMatchObject([{ name: 'f', result: { celsius: 21 } }]);
    expect(stream!.audio.slice(1600, 6400)).toEqual(fakeSpeech(300).samples);
    bedrock.verify();
  });

  it('answers a filler while calls are open, and gives results in the order of the calls', async () => {
    const bedrock = await c.start({
      script: [
        { tools: [{ name: 'a' }, { name: 'b' }], assistant: (results) => results.map(({ n }) => n).join() },
        { user: /wait/, assistant: 'Hold on' },
      ],
    });
    const call = c.call(bedrock, [...c.open(), ...c.typed('Go')]);
    await call.sees('tool b');
    const [a, b] = call.named('toolUse').map(({ toolUseId }) => toolUseId);
    call.send(c.result(b, '{"n":2}'), c.typed('Say wait'), c.result(a, '{"n":1}'));
    await call.close();
    expect(call.outline().slice(3, -1)).toEqual([...said('Hold on'), ...said('1,2')]);
  });

  it.each([
    [[{ user: 'Hi' }], 'step 1 expects "Hi"'],
    [[], 'no step left'],
    [() => undefined, 'returned no step'],
    [() => Promise.reject(new Error('boom')), 'boom'],
  ])('refuses a turn that it does not expect (%#)', async (script, message) => {
    const bedrock = await c.start({ script });
    expect((await c.call(bedrock, [...c.open(), ...c.typed('Bye')]).done).message).toContain(message);
    expect(bedrock.refusals).toEqual([expect.stringContaining(message)]);
  });

  it('keeps a step whose stream died before the answer', async () => {
    const clock = new ManualClock();
    const bedrock = await c.start({ clock, timing: 'real', script: [{ user: 'hi', assistant: 'Hello' }] });
    const first = c.call(bedrock, [...c.open(), ...c.utterance()]);
    await (await bedrock.stream(0)).waitFor(({ sampleCount }) => sampleCount === 16_000);
    await clock.advance(300);
    await first.sees('USER');
    expect(bedrock.unusedSteps).toEqual([]);
    bedrock.streams[0]!.fail('instability');
    expect(() => bedrock.verify()).toThrow('The step for "hi" is unused.');

    const second = c.call(bedrock, [...c.open(), ...c.utterance()]);
    await (await bedrock.stream(1)).waitFor(({ sampleCount }) => sampleCount === 16_000);
    await clock.advance(2000);
    await second.sees('FINAL END_TURN: Hello');
    expect(() => bedrock.verify()).toThrow('Stream 1 was left open.');
    await second.close();
    expect(clock.pending).toBe(0);
  });

  it('shows a script function the conversation so far', async () => {
    const bedrock = await c.start({
      script: async ({ history }) => ({ assistant: history.map(({ text }) => text).join('|') }),
    });
    const opening = [
      c.setup(),
      c.text('USER', 'old'),
      c.audioStart(),
      c.silence(100),
      c.typed('a'),
      c.typed('b'),
    ];
    const call = c.call(bedrock, opening.flat());
    await call.close();
    expect(call.outline()).toContain('ASSISTANT FINAL END_TURN: old|a|old');
  });

  it('answers a typed turn only after 68 ms of audio', async () => {
    const bedrock = await c.start();
    const outlines = [67, 68].map(async (ms) => {
      const call = c.call(bedrock, [c.setup(), c.audioStart(), c.typed('Hi'), c.silence(ms)].flat());
      await call.close();
      return call.outline();
    });
    expect(await Promise.all(outlines)).toEqual([
      ['completionEnd'],
      ['completionStart', ...said('You said Hi'), 'completionEnd'],
    ]);
  });

  it('passes the words to a forced tool when there is no script', async () => {
    const schema = JSON.stringify({ properties: { n: { type: 'number' }, sentence: { type: 'string' } } });
    const call = c.call(await c.start(), [...c.open(c.tools(schema, { any: {} })), ...c.typed('Hi')]);
    await call.close();
    expect(call.outline()).toContain('tool send_text {"sentence":"Hi"}');
  });

  it('loses no utterance of a flood, and keeps none with record: false', async () => {
    const bedrock = await c.start({ record: false, script: ({ speechMs }) => ({ user: String(speechMs) }) });
    const lengths = Array.from({ length: 100 }, (_, n) => 100 + 20 * (n % 9));
    const call = c.call(bedrock, [...c.open(), ...lengths.flatMap((ms) => [c.speech(ms), c.silence(500)])]);
    await call.close();
    expect(call.named('textOutput').map(({ content }) => Number(content))).toEqual(lengths);
    expect(bedrock.streams[0]).toMatchObject({ events: [], audio: { length: 0 }, system: '' });
  });

  it.each([
    [{ script: [{ asistant: 'Hi' }] }, 'no key "asistant"'],
    [{ limits: { idle: 1 } }, 'no limit idle'],
    [{ timing: 'slow' }, 'timing must be'],
    [{ manual: true, script: [] }, 'takes no turns'],
  ])('rejects the options %j', async (options: any, message) => {
    await expect(BedrockEmulator.start(options)).rejects.toThrow(message);
  });
});

describe('a reply of several sentences', () => {
  const [booked, code] = ['Your table is booked.', 'Your code is seven four.'];
  const script = [{ assistant: `${booked} ${code}`, audioMs: 4600 }, { user: 'stop' }];
  const MARKER = 'ASSISTANT FINAL INTERRUPTED: { "interrupted" : true }';
  const GENERATED = [
    ...[`ASSISTANT SPECULATIVE PARTIAL_TURN: ${booked}`, 'audio PARTIAL_TURN'],
    ...[`ASSISTANT SPECULATIVE PARTIAL_TURN: ${code}`, 'audio END_TURN'],
  ];

  /** Its audio began `ms` ago. The first piece lasts 2,100 ms. */
  async function after(ms: number, timing: 'real' | 'burst' = 'real') {
    const clock = new ManualClock();
    const bedrock = await c.start({ script, clock, timing });
    const call = c.call(bedrock, [...c.open(), ...c.typed('Book')]);
    const stream = await bedrock.stream();
    await stream.waitFor(({ typed }) => typed.length);
    await clock.advance(ms + (timing === 'real' ? 250 + 500 + 100 : 0));
    stream.send('sync');
    await call.until(() => call.named('sync')[0]);
    return call;
  }

  it.each([
    [2299, []],
    [2300, [booked]],
    [4799, [booked]],
    [4800, [booked, code]],
  ])('comes in pieces, and after %i ms has the final text %j', async (ms, finals) => {
    const call = await after(ms);
    expect(call.outline().slice(1)).toEqual([
      ...GENERATED,
      ...finals.map((text) => `ASSISTANT FINAL END_TURN: ${text}`),
    ]);
    expect(call.named('audioOutput').reduce((sum, { content }) => sum + atob(content).length, 0)).toBe(
      4600 * 48,
    );
  });

  it('is sent at five times playback, and a barge-in gives the whole piece in the captured order', async () => {
    const call = await after(200);
    call.send(c.utterance());
    await call.sees('stop');
    await call.close();
    expect(call.outline().slice(2, -1)).toEqual([
      ...['userSpeechStart', 'audio PARTIAL_TURN', MARKER, `ASSISTANT FINAL PARTIAL_TURN: ${booked}`],
      ...['userSpeechEnd', 'USER FINAL PARTIAL_TURN: stop'],
    ]);
    expect(call.named('audioOutput')).toHaveLength(Math.ceil((200 * 5) / 80));
  });

  it.each([
    [4599, [MARKER, `ASSISTANT FINAL PARTIAL_TURN: ${code}`]],
    [4600, [`ASSISTANT FINAL END_TURN: ${code}`]],
  ])('meets a typed turn %i ms after a burst', async (ms, expected) => {
    const call = await after(ms, 'burst');
    call.send(c.typed('stop'));
    await call.close();
    expect(call.outline().slice(5, -1)).toEqual([`ASSISTANT FINAL END_TURN: ${booked}`, ...expected]);
  });
});

describe('verify', () => {
  it('fails for a tool that was not offered, if asked to', async () => {
    const bedrock = await c.start({ script: [{ tools: [{ name: 'send_text' }, { name: 'send_txet' }] }] });
    await c.call(bedrock, [...c.open(c.tools('{}')), ...c.typed('Go')]).close();
    bedrock.verify();
    expect(() => bedrock.verify({ strictTools: true })).toThrow(
      /^The script called the tool "send_txet", but the tools on offer were: send_text.$/,
    );
  });

  it('does the same for the text model', async () => {
    const bedrock = await c.start({ converse: [{ tools: [{ name: 'typo' }], assistant: 'Sorry.' }] });
    await using agent = new TextAgent({ ...bedrock.clientOptions, tools: [endConversationTool()] });
    await agent.run('Go');
    expect(() => bedrock.verify({ strictTools: true })).toThrow(/"typo".*end_conversation/);
  });
});

describe('manual mode', () => {
  it('sends only what the test sends', async () => {
    const bedrock = await c.start({ manual: true });
    const call = c.call(bedrock, [...c.open(), ...c.utterance(), ...c.typed('Hi')]);
    const stream = await bedrock.stream();
    await stream.waitFor(({ typed }) => typed.includes('Hi'));
    stream.sendText('Well', { stage: 'SPECULATIVE' });
    stream.sendAudio(100, 'PARTIAL_TURN');
    stream.send('toolUse', { toolName: 'f', toolUseId: 't1', content: '?' });
    call.send(c.result('t1', '{}'));
    expect(await call.close()).toBeUndefined();
    expect(call.outline()).toEqual([
      ...['completionStart', 'ASSISTANT SPECULATIVE PARTIAL_TURN: Well', 'audio PARTIAL_TURN'],
      ...['tool f ?', 'completionEnd'],
    ]);
    await expect(stream.waitFor(() => false)).rejects.toMatchObject({ code: 'closed' });
  });
});

it('counts a tool result in a usage event at once, before any reply to it', async () => {
  const script = [{ tools: [{ name: 'a' }, { name: 'b' }], assistant: 'Done.' }];
  const call = c.call(await c.start({ script }), [...c.open(), ...c.typed('Go')]);
  await call.until(() => call.named('toolUse').length === 2 && call.events.at(-1).name === 'usageEvent');
  const before = call.events.length;
  call.send(...call.named('toolUse').map(({ toolUseId }) => c.result(toolUseId, '{"ok":true}')));
  await call.sees('Done.');

  const [first, second] = call.events.slice(before);
  expect(first.name).toBe('usageEvent');
  expect(first.details.delta.input.textTokens).toBeGreaterThan(0);
  expect(second.name).toBe('usageEvent');
});
