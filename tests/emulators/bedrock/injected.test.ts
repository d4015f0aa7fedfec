import type { ScriptTurn } from 'sonic-hand/emulators';
import { describe, expect, it } from 'vitest';
import * as prompts from '../../../src/sonic/conversation/prompts.js';
import * as c from './call.js';

/** A typed turn whose block is named as the session names its own. */
function injected(kind: string, text: string) {
  const contentName = `${kind}-${crypto.randomUUID()}`;
  return c.typed(text).map((event) => {
    const [name, body] = Object.entries(event)[0]!;
    return { [name]: { ...body, contentName } };
  });
}

async function turnOf(events: object[], history: object[] = []) {
  const turns: ScriptTurn[] = [];
  const bedrock = await c.start({ script: (turn) => (turns.push(turn), { assistant: 'Hm.' }) });
  await c.call(bedrock, [c.setup(), history, c.audioStart(), c.silence(100), events].flat()).sees('Hm.');
  return turns[0]!;
}

describe("a script's turn", () => {
  it.each([
    ['notice', 'The timer has ended.', {}],
    ['idle', 'Ask whether they are there.', {}],
    ['resume', prompts.resumePrompt('It is'), {}],
    ['filler', prompts.fillerPrompt('Just a "sec".'), { say: 'Just a "sec".' }],
    ['blocked', prompts.blockedPrompt('No "cards".\n'), { say: 'No "cards".\n' }],
    ['masked', prompts.maskedPrompt('Call {PHONE}.'), { say: 'Call {PHONE}.' }],
    ['handoff', prompts.HANDOFF_PROMPT, { request: '' }],
  ])('names the kind %s', async (kind, text, details) => {
    expect((await turnOf(injected(kind, text))).injected).toEqual({ kind, ...details });
  });

  it("gives a late result's tool, input and result, whatever words they hold", async () => {
    const input = { note: 'x with {} has finished. {"a":"\\' };
    const result = { text: 'y with {} has finished: {}' };
    const text = prompts.lateResultPrompt('take_note', input, JSON.stringify(result));
    const turn = await turnOf(injected('result', text));
    expect(turn.injected).toEqual({ kind: 'result', name: 'take_note', input, result });
  });

  it("gives a handoff's request without the notes of tool results", async () => {
    const note = prompts.resultNote('find', { q: 'a.) b' }, '{"found":"in Rome"}');
    const history = [
      c.text('USER', `${note} Oslo? ${note}`),
      c.text('ASSISTANT', 'Wait.'),
      c.text('USER', note),
    ];
    const turn = await turnOf(injected('handoff', prompts.HANDOFF_PROMPT), history.flat());
    expect(turn.injected).toEqual({ kind: 'handoff', request: 'Oslo?' });
  });

  it.each([
    ['speech', c.utterance()],
    ["a user who types a prompt's words", c.typed(prompts.HANDOFF_PROMPT)],
    ["another client's block that has such a name by chance", injected('result', 'Hello')],
  ])('has no such field for %s', async (_, events) => {
    expect(await turnOf(events)).not.toHaveProperty('injected');
  });
});

describe("the emulator's own answers", () => {
  it.each([
    ['a filler in any words', injected('filler', 'Speak: "Wait."'), 'Wait.'],
    ['a blocked message in any words', injected('blocked', 'Speak: "Sorry."'), 'Sorry.'],
    ['a notice', injected('notice', 'The timer has ended.'), 'OK.'],
    ['an idle prompt', injected('idle', 'Ask.'), 'OK.'],
    [
      "the first release's filler",
      c.typed('The tool is still working. Say only this, then wait for its result: "Wait."'),
      'Wait.',
    ],
    [
      "the first release's blocked message",
      c.typed('The last message was withheld by a content filter. Call no tool, and say only this: "Sorry."'),
      'Sorry.',
    ],
    [
      "the first release's masked sentence",
      c.typed(
        'Your last sentence was withheld by a content filter, which hid private details. ' +
          'Never say those details. Say this in its place, then finish your answer: "Hi {NAME}."',
      ),
      'Hi {NAME}.',
    ],
  ])('cover %s', async (_, events, reply) => {
    const call = c.call(await c.start({ script: () => undefined }), [...c.open(), ...events]);
    await call.close();
    expect(call.outline()).toContain(`ASSISTANT FINAL END_TURN: ${reply}`);
  });

  it.each([
    ['in any words', injected('resume', 'More.')],
    ['from the first release', c.typed('Your reply was cut off after the words "One". Go on from there.')],
  ])('cover a request to resume %s', async (_, events) => {
    const bedrock = await c.start({ script: [{ assistant: 'One two.' }] });
    await c.call(bedrock, [...c.open(), ...c.typed('Count')]).close();
    const history = [c.text('USER', 'Count'), c.text('ASSISTANT', 'One')];
    const call = c.call(bedrock, [c.setup(), ...history, c.audioStart(), c.silence(100), events].flat());
    await call.close();
    expect(call.outline()).toContain('ASSISTANT FINAL END_TURN: two.');
  });

  it('leave a user who mentions a cut reply to the script', async () => {
    const bedrock = await c.start({ script: [{ assistant: 'One two.' }, { assistant: 'Sorry.' }] });
    const call = c.call(bedrock, [
      ...c.open(),
      ...c.typed('Count'),
      ...c.typed('I think the reply was cut off'),
    ]);
    await call.close();
    expect(call.outline()).toContain('ASSISTANT FINAL END_TURN: Sorry.');
  });
});

describe('a step', () => {
  it.each([
    ['its kind', { injected: 'handoff' as const }],
    ['the words that released tests match', { user: /passed to you/ }],
  ])("takes a handoff's opening by %s", async (_, step) => {
    const bedrock = await c.start({ script: [{ ...step, assistant: 'Billing.' }] });
    const call = c.call(bedrock, [...c.open(), ...injected('handoff', prompts.HANDOFF_PROMPT)]);
    await call.close();
    expect(call.outline()).toContain('ASSISTANT FINAL END_TURN: Billing.');
  });

  it("with a kind comes before the emulator's own answer", async () => {
    const bedrock = await c.start({ script: [{ injected: 'blocked', assistant: 'Mine.' }] });
    const call = c.call(bedrock, [...c.open(), ...injected('blocked', prompts.blockedPrompt('Sorry.'))]);
    await call.close();
    expect(call.outline()).toContain('ASSISTANT FINAL END_TURN: Mine.');
  });

  it("with a kind refuses the user's words", async () => {
    const bedrock = await c.start({ script: [{ injected: 'handoff' }] });
    const call = c.call(bedrock, [...c.open(), ...c.typed('Hi')]);
    expect((await call.done).message).toContain("step 1 expects the session's handoff turn");
  });

  it('must name a known kind', async () => {
    await expect(c.start({ script: [{ injected: 'late' as never }] })).rejects.toThrow('one of: notice');
  });
});
