import { MAX_OFFSET, type Calibration, type SavedCalibration } from './calibration.js';
import { countFrom, servosOf } from './script-ids.js';
import type { ScriptServo } from './script-calls.js';
import { numbersIn, scanScript, valueOf, type Assignment, type Script } from './script.js';
import { handNamed, sideOf } from './side.js';
import { FINGERS, mapFingers, type Handedness } from '../pose.js';
import { toDegrees } from '../bus/protocol.js';

const NO_LIST =
  "Give a MiddlePos list of 8 plain numbers with commas between, Pollen's TOML, a YAML with middle_pos, or our JSON.";
const LIST_CHANGES = 'reverse|sort|append|extend|insert|pop|remove|clear|fill';
const MAX_BARE_LIST_LENGTH = 600;

/** Reads Pollen's `MiddlePos`, alone or in a script: degrees in Python, raw steps in Arduino. */
export function fromMiddlePos(text: string, wanted: Handedness | undefined): SavedCalibration {
  const script = scanScript(text);
  if (script.assignments.length === 0) return { calibration: fromBareList(script.code) };
  const lists = offsetLists(script);
  refuseUnread(script);

  const side = sideOf(script, wanted);
  const chosen = wanted ?? side ?? 'right';
  const list = lists.find(({ words }) => lists.length === 1 || handNamed(words) === chosen) as Assignment;
  const handedness = handNamed(list.words) ?? side;
  if (lists.length === 1 && side && side !== handedness)
    throw new Error(`Its Side says ${side}, but ${list.name} is a ${handedness} hand's list. Correct one.`);

  const value = valueOf(script, list);
  if (list.words.some((word) => word.startsWith('rad')))
    throw new Error(`Its ${list.name} is in radians. Write degrees as MiddlePos = [...].`);
  const degrees = inDegrees(numbersIn(value) ?? [], value.startsWith('{') && !list.declared, true);
  const twoHandDemo = lists.length === 2 && /^MiddlePos_[12]$/i.test(list.name);
  const demoServos = countFrom(handedness === 'left' ? 11 : 1).map((id, item) => ({ id, item }));
  const otherList = lists.find((each) => each !== list)?.name;
  const servos =
    servosOf(script, list.name, handedness ?? chosen, otherList) ?? (twoHandDemo ? demoServos : undefined);
  return { calibration: byFinger(degrees, servos), handedness };
}

function fromBareList(code: string): Calibration {
  const list =
    code.length > MAX_BARE_LIST_LENGTH
      ? ''
      : code
          .replace(/[\s;]+$/, '')
          .replace(/\s+/g, ' ')
          .trim();
  return byFinger(inDegrees(numbersIn(list) ?? [], list.startsWith('{'), false));
}

/** The script's one list of offsets, or the list of each hand. */
function offsetLists(script: Script): Assignment[] {
  const named = script.assignments.filter(({ name }) => /middle_?pos/i.test(name));
  const lengths = named.map((assignment) => numbersIn(valueOf(script, assignment))?.length);
  const lists = named.filter((_, i) => lengths[i] === 8);
  if (lists.length === 0) {
    const oneFinger = named.length === 2 && lengths.every((length) => length === 1);
    throw new Error(`${oneFinger ? 'It holds the offsets of only one finger. ' : ''}${NO_LIST}`);
  }
  const hands = new Set(lists.map(({ words }) => handNamed(words)));
  const onePerHand = lists.length === 1 || (lists.length === 2 && hands.has('left') && hands.has('right'));
  const changed = (list: Assignment): boolean =>
    !list.replaces ||
    new RegExp(`\\b${list.name}\\.(?:${LIST_CHANGES}) ?\\(|\\bdel ${list.name}\\b`).test(script.code) ||
    named.some((other) => other !== list && other.name === list.name);
  if (onePerHand && !lists.some(changed)) return lists;
  throw new Error(
    "It is ambiguous: MiddlePos is set more than once. Put this hand's list in a file of its own.",
  );
}

/** Tables of limits or directions have no common form, and leaving one out could force a finger. */
function refuseUnread(script: Script): void {
  for (const assignment of script.assignments) {
    const { name, words, local } = assignment;
    const limits = words.some((word) => /^limits?$/.test(word));
    const inverts = words.some((word) => /^invert(?:ed)?$/.test(word));
    if (local || !(limits || inverts)) continue;
    const table = /^(?:[[{(]|np\.|dict\()/.test(valueOf(script, assignment));
    if (table && (limits || /true|[1-9]/i.test(valueOf(script, assignment))))
      throw new Error(
        `Its ${name} cannot be read from a script. Write it as flex, side or inverted in our JSON.`,
      );
  }
}

/** Without `servos`, the offsets are in the order of the fingers, and the result has no ids. */
export function byFinger(degrees: number[], servos?: ScriptServo[]): Calibration {
  const offsetOf = ({ id, item }: ScriptServo): number => {
    const offset = degrees[item];
    if (offset === undefined) throw new Error(`It has no offset for servo ${id}. Check its ids.`);
    return offset;
  };
  const all = servos ?? countFrom(1).map((id, item) => ({ id, item }));
  return mapFingers((finger) => {
    const [a, b] = all.slice(2 * FINGERS.indexOf(finger)) as [ScriptServo, ScriptServo];
    const offsets = [offsetOf(a), offsetOf(b)] as const;
    return servos ? { ids: [a.id, b.id] as const, offsets } : { offsets };
  });
}

/** The two units' ranges lie far apart, but the values must also agree with the language around them. */
function inDegrees(values: number[], arduino: boolean, named: boolean): number[] {
  if (values.length !== 8) throw new Error(NO_LIST);
  const isOffset = (degrees: number): boolean => Math.abs(degrees) <= MAX_OFFSET;
  const likeRadians = !named && values.some(Boolean) && values.every((value) => Math.abs(value) < 1);
  if (!arduino && !likeRadians && values.every(isOffset)) return values;
  if ((arduino || !named) && values.map(toDegrees).every(isOffset)) return values.map(toDegrees);
  throw new Error(
    'Its unit is ambiguous. Write degrees (-45 to 45) as MiddlePos = [...], or raw steps (358 to 664) as MiddlePos = {...}.',
  );
}
