import { SerialPort } from 'serialport';
import { AmazingHand, ASL_ALPHABET, jointPositions, servoAngles } from 'sonic-hand/hand';
import { expect, it } from 'vitest';
import { emulatedHand } from '../support/hand.js';

const sign = ASL_ALPHABET.A as never;
const nodePort = new SerialPort({ path: '/no/such/port', baudRate: 9600, autoOpen: false }) as never;

it.each<[string, () => unknown, RegExp]>([
  ['no options', () => AmazingHand.open(undefined as never), /port must be/],
  ["a port of serialport's", () => AmazingHand.open({ port: nodePort }), /port must be/],
  ['the angles of a sign', () => servoAngles(sign), /pose.*index/],
  ['the joints of part of a pose', () => jointPositions({ index: { flex: 0, side: 0 } } as never), /middle/],
])('explains %s', async (_, mistake, message) => {
  await expect(async () => mistake()).rejects.toMatchObject({
    code: 'invalid_argument',
    message: expect.stringMatching(message),
  });
});

it('refuses an onLetter that is no function, before the hand moves', async () => {
  const { open, bus } = emulatedHand();
  await using hand = await open();
  await expect(hand.fingerspell('a', { onLetter: [] as never })).rejects.toThrow(/onLetter must be/);
  expect(bus.frames).toEqual([]);
});
