import { FINGERS, type Handedness } from '../pose.js';
import { withOffsetsById } from './ros.js';
import { followCalls, type ScriptServo } from './script-calls.js';
import { numbersIn, valueOf, type Assignment, type Script } from './script.js';
import { handNamed } from './side.js';

/** Eight ids that a script declares, from the index's to the thumb's. */
interface IdTable {
  name: string;
  ids: number[];
  /** Whether it names the fingers. A plain list in rising order may only say which ids exist. */
  byFinger: boolean;
}

const ID_WORD = /^(?:ids?|servos|motors)$/;
/** Words that may stand beside it. Others, as in `TIP_IDS`, name something that is not a servo. */
const OTHER_WORD =
  /^(?:all|default|my|servo|motor|hand|fingers?|list|map|pairs|base|offset|first|start|left|right|[lr]|\d+|index|middle|ring|thumb)$/;
const FINGER_PAIR = /\b(index|pointer|middle|ring|thumb)"? ?[:=] ?[[(] ?(\d+) ?, ?(\d+) ?[\])]/gi;
const WAY_OUT = "Write them once, from the index's to the thumb's, as IDS = [1, 2, 3, 4, 5, 6, 7, 8].";

export const countFrom = (first: number): number[] => Array.from({ length: 8 }, (_, i) => first + i);

/**
 * The eight servos that take the offsets called `list`, from the index's to the thumb's. Undefined if the script
 * gives no ids.
 */
export function servosOf(
  script: Script,
  list: string,
  hand: Handedness,
  otherList?: string,
): ScriptServo[] | undefined {
  const calls = followCalls(script, otherList);
  const { tables, unread } = declaredIds(script, hand, calls.servos.size === 0);
  const called = countFrom(0).flatMap((place) => calls.servos.get(place) ?? []);
  if (called.length === 8) {
    checkAgreement({ name: 'its calls', ids: called.map(({ id }) => id), byFinger: true }, tables);
    return called;
  }
  if (unread) throw new Error(`Its ${unread} does not give 8 plain ids for a ${hand} hand. ${WAY_OUT}`);

  const table =
    tables.find(({ byFinger }) => byFinger) ?? tables.find(({ ids }) => !rising(ids)) ?? tables[0];
  const { firstId } = calls;
  const ids = table?.ids ?? (firstId === undefined ? undefined : countFrom(firstId));
  if (table) checkAgreement(table, tables);
  if (!ids && calls.unread)
    throw new Error(
      `Its servo ids cannot be matched to offsets without running it (id ${calls.unread.slice(0, 40)}). ${WAY_OUT}`,
    );
  if ([...calls.servos].some(([place, { id }]) => id !== (ids ?? countFrom(1))[place]))
    throw new Error(`Its calls give ids for only ${called.length} of the 8 servos. ${WAY_OUT}`);
  if (table?.byFinger && firstId === undefined && !rising(table.ids)) {
    throw new Error(
      `It is ambiguous: ${list} may be in the order of the ids or of the fingers in ${table.name}. ${WAY_OUT} Put the offsets in that order.`,
    );
  }
  if (ids && firstId === undefined && script.code.includes('declare_parameter')) return withOffsetsById(ids);
  return ids?.map((id, place) => ({ id, item: firstId === undefined ? place : id - firstId }));
}

function rising(ids: number[]): boolean {
  return ids.every((id, i) => i === 0 || id > (ids[i - 1] as number));
}

function checkAgreement(chosen: IdTable, tables: IdTable[]): void {
  for (const { name, ids, byFinger } of tables) {
    const expected = !byFinger && rising(ids) ? [...chosen.ids].sort((a, b) => a - b) : chosen.ids;
    if (String(ids) !== String(expected))
      throw new Error(`The ids in ${name} differ from those in ${chosen.name}. Make them agree.`);
  }
}

/** The tables of this hand's ids, and the name of any setting about ids that is not such a table. */
function declaredIds(
  script: Script,
  hand: Handedness,
  anyTable: boolean,
): { tables: IdTable[]; unread?: string } {
  const tables: IdTable[] = [];
  const perFinger: string[] = [];
  let unread: string | undefined;
  let otherHand: string | undefined;
  for (const assignment of script.assignments) {
    const { name, words, local, replaces } = assignment;
    const aboutIds = namesIds(assignment);
    // A table called FINGERS may hold camera landmarks, so it counts only if the calls give no ids.
    if (!aboutIds && !(anyTable && /^finger(?:s|_?map)$/i.test(name))) continue;
    const value = valueOf(script, assignment);
    const numbers = numbersIn(value) ?? rangeIn(value);
    if (numbers?.length !== 1 && (handNamed(words) ?? hand) !== hand) {
      if (!local) otherHand = name;
      continue;
    }
    const finger = FINGERS.find((each) => words.includes(each));
    const named = pairsIn(value);
    if (replaces && named) tables.push({ name, ids: named, byFinger: true });
    else if (!aboutIds) continue;
    else if (replaces && numbers?.length === 8) tables.push({ name, ids: numbers, byFinger: false });
    else if (finger && numbers?.length === 2) perFinger.push(`${finger}: (${numbers.join()})`);
    else if (!local && words.some((word) => /^ids?$/.test(word))) unread ??= name;
  }
  const joined = pairsIn(perFinger.join());
  if (joined) tables.push({ name: "the fingers' own lists", ids: joined, byFinger: true });
  else if (perFinger.length > 0) unread ??= 'set of lists by finger';
  return { tables, unread: unread ?? (tables.length === 0 ? otherHand : undefined) };
}

function namesIds({ words }: Assignment): boolean {
  return (
    words.some((word) => ID_WORD.test(word)) && words.every((w) => ID_WORD.test(w) || OTHER_WORD.test(w))
  );
}

/** Python's `range(11, 19)`, or four pairs in a list. */
function rangeIn(value: string): number[] | undefined {
  const range = /^(?:list\(|tuple\()?(?:np\.a)?range\((\d+), ?(\d+)\)\)?$/.exec(value);
  if (range) return Number(range[2]) - Number(range[1]) === 8 ? countFrom(Number(range[1])) : undefined;
  return numbersIn(value.replace(/[[({] ?(\d+ ?, ?\d+) ?[\])}]/g, '$1'));
}

/** The ids of `{"index": (1, 2), …}`, if it names each finger once. */
function pairsIn(value: string): number[] | undefined {
  const pairs = [...value.toLowerCase().replace('pointer', 'index').matchAll(FINGER_PAIR)];
  const ids = FINGERS.flatMap((finger) => pairs.find(([, name]) => name === finger)?.slice(2) ?? []);
  return pairs.length === 4 && ids.length === 8 ? ids.map(Number) : undefined;
}
