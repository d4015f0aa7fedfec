import {
  checkOptionNames,
  checkKeys,
  decodeSavedText,
  isRecord,
  messageOf,
  repeatedKey,
  SonicHandError,
  tryParseJson,
} from '../../core/index.js';
import { fromMiddlePos } from './middle-pos.js';
import { fromToml } from './toml.js';
import { OFFSETS_KEY, rosSettings } from './ros.js';
import { fromSettings, parseYaml } from './yaml.js';
import { ServoMapping, type SavedCalibration } from './calibration.js';
import { type Handedness } from '../pose.js';

/** Version 2 adds `absent`. A file that needs no such finger is written as version 1, which every release reads. */
const VERSION = 2;
export const MAX_CALIBRATION_BYTES = 1_000_000;
const JSON_STRING_OR_COMMENT = /("(?:[^"\\\n]|\\.)*"?)|(?:\/\/|#).*|\/\*[^]*?(?:\*\/|$)/g;
/** A file of only `middle_pos: [...]`, which needs no YAML parser. */
const ONE_YAML_LIST = /^\s*(middle_?pos) *:\s*(\[[^\]]*\])\s*$/i;

/**
 * Parses a calibration of up to 1 MB: this package's JSON, a Python or Arduino `MiddlePos` list or script,
 * Pollen's TOML, or YAML with `middle_pos`. If the file describes two hands, `handedness`
 * picks one (default: the right). If it describes one, `handedness` must agree with it.
 */
export async function parseCalibration(
  saved: string | Uint8Array,
  options: { handedness?: Handedness } = {},
): Promise<SavedCalibration> {
  checkOptionNames('parseCalibration', options, 'handedness');
  if (typeof saved !== 'string' && !ArrayBuffer.isView(saved)) {
    throw new SonicHandError(
      'invalid_argument',
      "Pass a calibration file's text, or its bytes as a Uint8Array.",
    );
  }
  const wanted = options.handedness;
  try {
    return checked(await fromText(textOf(saved), wanted), wanted);
  } catch (cause) {
    if (cause instanceof SonicHandError && cause.code === 'missing_dependency') throw cause;
    throw new SonicHandError('invalid_data', `Cannot use this calibration. ${messageOf(cause)}`, { cause });
  }
}

/** Parses only JSON, which needs no parser to be loaded first. */
export function parseJsonCalibration(saved: Uint8Array): SavedCalibration {
  return checked(fromJson(textOf(saved).replace(JSON_STRING_OR_COMMENT, '$1'), undefined), undefined);
}

export function formatCalibration({ calibration, handedness = 'right' }: SavedCalibration): string {
  new ServoMapping(calibration, handedness);
  const version = Object.values(calibration).some(({ absent }) => absent) ? VERSION : 1;
  const omitPresent = (key: string, value: unknown): unknown =>
    key === 'absent' && !value ? undefined : value;
  return `${JSON.stringify({ version, handedness, fingers: calibration }, omitPresent, 2)}\n`;
}

function textOf(saved: string | Uint8Array): string {
  if (saved.length > MAX_CALIBRATION_BYTES)
    throw new Error('It is over 1 MB. Check that it is the right file.');
  const text = decodeSavedText(saved).replace(/[^\S\n]/g, ' ');
  if (text.trim() === '') throw new Error('It is empty. Make one with "sonic-hand calibrate".');
  return text;
}

function checked(parsed: SavedCalibration, wanted: Handedness | undefined): SavedCalibration {
  const { calibration, handedness = wanted } = parsed;
  new ServoMapping(calibration, handedness); // Throws on any value that the driver would refuse.
  if (wanted && handedness !== wanted)
    throw new Error(
      `It is for a ${handedness} hand. Give the ${wanted} hand's own file, or correct its side.`,
    );
  return handedness ? { calibration, handedness } : { calibration };
}

async function fromText(text: string, wanted: Handedness | undefined): Promise<SavedCalibration> {
  if (/^ *\[\[ *motors *\]\]/m.test(text)) return fromToml(text, wanted);
  const json = text.replace(JSON_STRING_OR_COMMENT, '$1');
  if (/^\s*\{\s*"/.test(json)) return fromJson(json, wanted);
  // ROS names every node as `/**`, which would read as the start of a comment.
  if (/^ *ros__parameters *:/m.test(text)) return fromSettings(await parseYaml(text), wanted);
  if (ONE_YAML_LIST.test(json)) return fromMiddlePos(json.replace(ONE_YAML_LIST, '$1 = $2'), wanted);
  const isYaml = /^ *["']?\w+["']? *:/m.test(json) && !json.replace(/"[^"\n]*"/g, '').includes('=');
  return isYaml ? fromSettings(await parseYaml(text), wanted) : fromMiddlePos(text, wanted);
}

function fromJson(json: string, wanted: Handedness | undefined): SavedCalibration {
  const file = tryParseJson(json);
  if (!isRecord(file)) throw new Error('Its JSON is damaged. Look for a stray comma or a missing bracket.');
  const repeated = repeatedKey(json);
  if (repeated !== undefined) throw new Error(`It has ${repeated} twice in one object. Keep one.`);
  if (Object.keys(file).some((key) => OFFSETS_KEY.test(key)) || rosSettings(file, wanted))
    return fromSettings(file, wanted);
  if (typeof file.version === 'number' && file.version > VERSION) {
    throw new Error(
      `It is version ${file.version}, and this release reads up to ${VERSION}. Update sonic-hand.`,
    );
  }
  if ((file.version !== 1 && file.version !== VERSION) || !isRecord(file.fingers)) {
    throw new Error('It needs "version": 1 and "fingers". Make one with "sonic-hand calibrate".');
  }
  checkKeys('The file', file, ['version', 'handedness', 'fingers']);
  return { calibration: file.fingers, handedness: file.handedness as Handedness | undefined };
}
