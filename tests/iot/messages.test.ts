import { describe, expect, it } from 'vitest';
import { decodeSentence } from '../../src/iot/sentence.js';
import { decodeState } from '../../src/iot/state.js';
import { topicsFor } from '../../src/iot/topics.js';

describe('a sentence message', () => {
  it.each([
    ['{"id":"a","sentence":"hello","ts":1}', 'hello'],
    ['\uFEFF{"sentence":"hello","id":null}\r\n', 'hello'],
    ['hello there\n', 'hello there'],
    ['"quoted"', 'quoted'],
    ['42', '42'],
    ['[laughs] hi', '[laughs] hi'],
  ])('reads %j', (payload, sentence) => {
    expect(decodeSentence(Buffer.from(payload))).toMatchObject({ sentence, id: expect.any(String) });
  });

  it.each([
    ['cut JSON', '{"sentence":"hel', 'invalid_data'],
    ['a sentence that is no text', '{"sentence":7}', 'invalid_data'],
    ['binary data', Buffer.from([0xff, 0xfe, 0]), 'invalid_data'],
    ['a long sentence', 'a'.repeat(2001), 'overflow'],
    ['a large payload', JSON.stringify({ sentence: 'a', pad: 'a'.repeat(131_072) }), 'overflow'],
  ])('refuses %s', (_, payload, code) => {
    expect(() => decodeSentence(Buffer.from(payload))).toThrow(expect.objectContaining({ code }));
  });
});

describe('a state message', () => {
  const pair = { angle_1: 45, angle_2: -45 };
  const state = { letter: 'E', ts: 1, fingers: { index: pair, middle: pair, ring: pair, thumb: pair } };
  const decode = (json: object) => decodeState(Buffer.from(JSON.stringify(json)));

  it('is a repeat when it brings a video', () => {
    expect(decode(state)).toMatchObject({ letter: 'E', fingers: { thumb: [45, -45] }, repeat: false });
    expect(decode({ ...state, video_url: 'v.mp4' })).toMatchObject({ videoUrl: 'v.mp4', repeat: true });
  });

  it('needs every finger', () => {
    expect(() => decode({ fingers: { index: pair } })).toThrow(/"middle"/);
  });
});

describe('topics', () => {
  it.each(['', '+', '#', 'a/b', 'a b', 'a\n', 'a\0', 'x'.repeat(101)])('refuse the device %j', (device) => {
    expect(() => topicsFor(device)).toThrow(/not a device name/);
  });

  it.each(['', 'a/+', '#', '$aws/things', 'a//b', '1/2/3/4/5/6/7', 'é'.repeat(130)])(
    'refuse the prefix %j',
    (prefix) => {
      expect(() => topicsFor('hand', prefix)).toThrow(/not a topic prefix/);
    },
  );
});
