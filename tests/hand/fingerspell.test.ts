import { describe, expect, it } from 'vitest';
import { sleep, type Clock } from '../../src/core/index.js';
import { ASL_ALPHABET, spelledText } from '../../src/hand/index.js';
import { emulatedHand, IDS, lettersOnBus, stepsOf } from '../support/hand.js';
import { collect } from '../support/streams.js';

describe('text', () => {
  it.each([
    ['Crème bru\u0302le\u0301e', 'CREMEBRULEE', []],
    ['Ｈｉ\u3000１', 'HI1', []],
    ['Straße Łódź æ ﬁ', 'STRASSELODZAEFI', []],
    ["it's ™", 'ITS', ["'", '™']],
    ['1.5 mg, ¾.', '1POINT5MG3SLASH4', [',', '.']],
    ['a👩‍👩‍👧🇫🇷й한', 'A', ['👩‍👩‍👧', '🇫🇷', 'й', '한']],
    [' \r\n', '', []],
  ])('%j is signed as %j', async (text, signed, skipped) => {
    const { open, bus } = emulatedHand();
    await using hand = await open();
    expect(await hand.fingerspell(text)).toEqual({ signed: [...signed], skipped });
    expect(lettersOnBus(bus)).toBe(signed);
  });

  it('re-forms a double letter, also across words, calls and a rest', async () => {
    const { open, bus, clock } = emulatedHand();
    await using hand = await open();
    await hand.fingerspell('hello o');
    await hand.fingerspell('o');
    await sleep(clock, 60_000);
    await hand.fingerspell('0');
    expect(lettersOnBus(bus)).toBe('HELLOOOO');
  });

  it('gives a state for each keyframe, and the letter with the last', async () => {
    await using hand = await emulatedHand().open();
    const states = hand.states();
    await hand.fingerspell('zz');
    const z = [undefined, undefined, undefined, 'Z'];
    expect((await collect(states, 8)).map(({ letter }) => letter)).toEqual([...z, ...z]);
  });

  it.each([
    ['ñ', 'Ñ', 'N'],
    ['A\u0308', 'Ä', 'A'],
    ['Ø', 'Ø', 'O'],
    ['Q\u0303', 'Q\u0303', 'Q'],
  ])('keeps a sign for %s beside the plain letter', async (key, name, plain) => {
    const { open, bus } = emulatedHand();
    await using hand = await open({ signs: { [key]: ASL_ALPHABET.B! } });
    const { signed } = await hand.fingerspell(`${name.normalize('NFD').toLowerCase()}${plain}${name}`);
    expect(signed).toEqual([name, plain, name]);
    expect(lettersOnBus(bus)).toBe(`B${plain}B`);
  });

  it('keeps two signs that differ by an accent, and folds an accent that has none', async () => {
    const { open, bus } = emulatedHand();
    await using hand = await open({ signs: { И: ASL_ALPHABET.B!, Й: ASL_ALPHABET.C!, ß: ASL_ALPHABET.D! } });
    expect((await hand.fingerspell('ийѝß')).signed).toEqual(['И', 'Й', 'И', 'ẞ']);
    expect(lettersOnBus(bus)).toBe('BCBD');
  });

  it('takes signs of the user, and checks them', async () => {
    const { open, bus } = emulatedHand();
    const wrong = { ...ASL_ALPHABET.A!.keyframes[0]!, ring: { flex: 120, side: 0 } };
    await expect(open({ signs: { a: { keyframes: [wrong] } } })).rejects.toThrow('ring.flex');
    await expect(open({ signs: { ab: ASL_ALPHABET.A! } })).rejects.toThrow('one character');
    await using hand = await open({ signs: { a: ASL_ALPHABET.B!, '?': ASL_ALPHABET.X! } });
    expect((await hand.fingerspell('a?')).signed).toEqual(['A', '?']);
    expect(lettersOnBus(bus)).toBe('BX');
  });
});

describe('the schedule', () => {
  it('takes 800 ms a letter and 400 ms a space, without drift when every timer is late', async () => {
    const { open, clock } = emulatedHand();
    const late: Clock = { now: clock.now, after: (ms, callback) => clock.after(ms + 3, callback) };
    await using hand = await open({ clock: late });
    await hand.fingerspell('u', { spaceMs: 0 });
    const start = clock.now();
    await hand.fingerspell(' vwu  \n'.repeat(50));
    expect(clock.now() - start - (150 * 800 + 49 * 400)).toBeCloseTo(3, 1);
  });

  it('stretches to reach and hold each letter', async () => {
    const { open, bus, clock } = emulatedHand();
    await using hand = await open();
    const reached: number[] = [];
    await hand.fingerspell('bays', {
      letterMs: 0,
      onLetter({ pose }) {
        reached.push(clock.now());
        expect(IDS.map((id) => bus.servo(id).position)).toEqual(stepsOf(pose));
      },
    });
    for (const time of reached) {
      expect((bus.frames.find(({ atMs }) => atMs > time)?.atMs ?? clock.now()) - time).toBeCloseTo(150, -1);
    }
  });

  it('queues calls, and drops one that is aborted while it waits', async () => {
    const { open, bus } = emulatedHand();
    await using hand = await open();
    const abort = new AbortController();
    const calls = [hand.fingerspell('one'), hand.fingerspell('two', abort), hand.fingerspell('six')];
    abort.abort();
    const outcomes = await Promise.allSettled(calls);
    expect(outcomes[1]).toMatchObject({ reason: { code: 'aborted' } });
    expect(lettersOnBus(bus)).toBe('ONESIX');
  });

  it('signs nothing more after an abort or a failing onLetter, and stays usable', async () => {
    const { open, bus } = emulatedHand();
    await using hand = await open();
    const abort = new AbortController();
    const aborted = hand.fingerspell('abc', { signal: abort.signal, onLetter: () => abort.abort() });
    await expect(aborted).rejects.toMatchObject({ code: 'aborted' });
    await expect(hand.fingerspell('def', { onLetter: () => JSON.parse('{') })).rejects.toThrow(SyntaxError);
    await hand.fingerspell('g');
    expect(lettersOnBus(bus)).toBe('ADG');
  });
});

it('keeps the prefix of a unit', () => {
  expect(['5µg', '5 μg', '10Ω'].map(spelledText)).toEqual(['5 MICRO G', '5 MICRO G', '10 OHM']);
});
