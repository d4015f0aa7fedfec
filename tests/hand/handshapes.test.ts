import { expect, it } from 'vitest';
import { average, misread, ourShapes, readPeople } from '../../bench/hand/handshapes.js';
import { describeWith } from '../support/needs.js';

describeWith(['outside data'], "people's handshapes", () => {
  it('are nearest to the same letter of ours for 19 of the 24 still letters', () => {
    const people = average(readPeople());
    expect(people.size).toBe(24);
    expect(misread(ourShapes(), people).length).toBeLessThanOrEqual(5);
  });
});
