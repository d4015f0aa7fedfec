import { isRecord, missingPackage, present, messageOf } from '../../core/index.js';
import type { FingerCalibration, SavedCalibration } from './calibration.js';
import { knownKeys } from './known-keys.js';
import { byFinger } from './middle-pos.js';
import { IDS_KEY, OFFSETS_KEY, rosSettings, withOffsetsById } from './ros.js';
import { wordsOf } from './script.js';
import { handNamed, SIDE_NAME } from './side.js';
import { FINGERS, FLEX_RANGE, mapFingers, SIDE_RANGE } from '../pose.js';
import type { Finger, Handedness, Range } from '../pose.js';

/** The parser's check for repeated keys takes quadratic time. A real file has under 1,000 characters. */
const MAX_YAML_LENGTH = 16_000;
const NEWEST_SCHEMA = 3;

export async function parseYaml(text: string): Promise<unknown> {
  const content = text.replace(/^ *#.*/gm, '');
  if (content.length > MAX_YAML_LENGTH)
    throw new Error('It is YAML of over 16,000 characters. Check that it is the right file.');
  const { parse } = await loadYaml();
  try {
    return parse(content, { logLevel: 'error' }) as unknown;
  } catch (cause) {
    const [reason = ''] = messageOf(cause).split('\n');
    throw new Error(`Its YAML is damaged: ${reason.replace(/:$/, '')}. Correct it.`, { cause });
  }
}

/** Reads `middle_pos` as one list, or under each servo of each finger as the community's YAML has it. */
export function fromSettings(file: unknown, wanted: Handedness | undefined): SavedCalibration {
  const settings = rosSettings(file, wanted) ?? (isRecord(file) ? file : {});
  const keyLike = (pattern: RegExp): string => Object.keys(settings).find((key) => pattern.test(key)) ?? '';
  const [offsetsKey, idsKey, sideKey] = [keyLike(OFFSETS_KEY), keyLike(IDS_KEY), keyLike(SIDE_NAME)];
  if (!offsetsKey && !isRecord(settings.fingers))
    throw new Error(
      'It holds no offsets. It needs middle_pos: as a list of 8, or under each of its fingers.',
    );
  const handedness = sideKey ? handNamed(wordsOf(String(settings[sideKey]))) : undefined;
  if (sideKey && !handedness) throw new Error(`Its ${sideKey} must be right or left, or 1 or 2.`);

  if (offsetsKey) {
    knownKeys('It', settings, [offsetsKey, idsKey, sideKey]);
    const servos = idsKey ? withOffsetsById(eight(settings, idsKey)) : undefined;
    if (!/^servo_/i.test(idsKey) && servos?.some(({ item }, place) => item !== place))
      throw new Error(
        `It is ambiguous: ${offsetsKey} may be in the order of ${idsKey}, or in rising order of id. Put it in rising order of id, and rename ${idsKey} to servo_ids.`,
      );
    return { calibration: byFinger(eight(settings, offsetsKey), servos), handedness };
  }
  if (Number(settings.schema_version) > NEWEST_SCHEMA)
    throw new Error(`Its schema_version is over ${NEWEST_SCHEMA}, the newest known. Update sonic-hand.`);
  knownKeys('It', settings, ['schema_version', 'fingers', sideKey]);
  const fingers = knownKeys('fingers', settings.fingers, FINGERS);
  const calibration = mapFingers((finger) => readFinger(finger, fingers[finger], handedness ?? wanted));
  if (new Set(FINGERS.map((finger) => 'ids' in calibration[finger])).size > 1)
    throw new Error('Only some of its fingers have ids. Give every servo an id, or none.');
  return { calibration, handedness };
}

function eight(settings: Record<string, unknown>, key: string): number[] {
  const list = settings[key];
  if (Array.isArray(list) && list.length === 8 && list.every(Number.isFinite)) return list as number[];
  throw new Error(`Its ${key} must be a list of 8 plain numbers.`);
}

function numberAt(place: string, table: Record<string, unknown>, key: string): number {
  if (Number.isFinite(table[key])) return table[key] as number;
  throw new Error(`${place}.${key} must be a number.`);
}

function readFinger(finger: Finger, given: unknown, hand: Handedness | undefined): FingerCalibration {
  if (given === undefined)
    throw new Error(`It lacks the ${finger}. Add it, or use our JSON to mark the finger as absent.`);
  const place = `fingers.${finger}`;
  const table = knownKeys(place, given, ['servo_1', 'servo_2', 'limits']);
  const servo = (key: string): Record<string, unknown> =>
    knownKeys(`${place}.${key}`, table[key], ['middle_pos', 'id']);
  const pair = (key: string): Range => [
    numberAt(`${place}.servo_1`, servo('servo_1'), key),
    numberAt(`${place}.servo_2`, servo('servo_2'), key),
  ];
  const ids = 'id' in servo('servo_1') || 'id' in servo('servo_2') ? pair('id') : undefined;
  // The format's own program takes a servo's direction from whether its id is even, not from its key.
  if (ids && (ids[0] % 2 === 0 || ids[1] % 2 === 1))
    throw new Error(
      `In ${place}, servo_1 needs an odd id and servo_2 an even one. For other ids, use our JSON.`,
    );
  const limits = table.limits === undefined ? {} : readLimits(`${place}.limits`, table.limits, hand);
  return { ...(ids && { ids }), offsets: pair('middle_pos'), ...limits };
}

function readLimits(place: string, given: unknown, hand: Handedness | undefined): FingerCalibration {
  const limits = knownKeys(place, given, ['base_min', 'base_max', 'side_min', 'side_max']);
  const range = (key: string, [min, max]: Range): Range => [
    Math.max(min, numberAt(place, limits, `${key}_min`)),
    Math.min(max, numberAt(place, limits, `${key}_max`)),
  ];
  const [min, max] = range('side', SIDE_RANGE);
  // The format's positive side turns both servos backward, which is our negative side on a right hand.
  return { flex: range('base', FLEX_RANGE), side: hand === 'left' ? [min, max] : [0 - max, 0 - min] };
}

async function loadYaml(): Promise<typeof import('yaml')> {
  try {
    return present('yaml', await import('yaml'));
  } catch (cause) {
    throw missingPackage('yaml', 'A YAML calibration', cause);
  }
}
