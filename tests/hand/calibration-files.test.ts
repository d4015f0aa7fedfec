import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { decodeSavedText } from '../../src/core/index.js';
import { loadCalibration, parseCalibration, saveCalibration } from '../../src/hand/index.js';
import type { Handedness } from '../../src/hand/index.js';
import { tempFolder } from '../pipeline/edge-fixture.js';
import { emulatedHand } from '../support/hand.js';

const block = (name: string, ids: number[], invert = false) =>
  `[[motors]] # a finger\nfinger_name = "${name}"\n` +
  ids
    .map((id, i) => `motor${i + 1} = { id = ${id}, offset = ${i ? 0 : Math.PI / 12}, invert = ${invert} }\n`)
    .join('');

it.each([
  ['// mine\n{"version":1,"handedness":"left","fingers":{"index":{"offsets":[15,0]}}}', 15],
  ['# MiddlePos = [9]\nMiddlePos = [15, 0, # é\n 0,0,0,0,0,0,]\nx = MiddlePos[0] + 1\n', 15],
  ['/* mine */\nint MiddlePos[8] = {575,511,511,511,511,511,511,511}; // raw\n', 18.75],
  [block('finger1', [1, 2]), 15],
])('reads %j however it was saved', async (text, offset) => {
  const utf16 = (s: string) => Buffer.from(s, 'utf16le');
  const spaced = text.replaceAll('\n', ' \r\n\t');
  for (const saved of [
    text,
    `\uFEFF${spaced}`,
    utf16(`\uFEFF${text}`),
    utf16(text).swap16(),
    Buffer.from(text, 'latin1'),
  ]) {
    expect((await parseCalibration(saved)).calibration.index?.offsets).toEqual([expect.closeTo(offset), 0]);
  }
});

/** Every field of version 1. Every release must read this, so it is never edited. */
const VERSION_1 = `{
  "version": 1,
  "handedness": "left",
  "fingers": {
    "index": { "ids": [11, 12], "offsets": [3, -4.5], "inverted": [true, false], "flex": [-30, 80], "side": [-20, 25] },
    "middle": { "ids": [13, 14], "offsets": [0, 7] },
    "thumb": {}
  }
}
`;

async function fileWith(text: string) {
  const path = join(await tempFolder(), 'hand.json');
  writeFileSync(path, text);
  return path;
}

it('opens a file of version 1 whole, saves the same, and drives a hand by it', async () => {
  const path = await fileWith(VERSION_1);
  const saved = await loadCalibration(path);
  expect(saved).toEqual({
    handedness: 'left',
    calibration: {
      index: { ids: [11, 12], offsets: [3, -4.5], inverted: [true, false], flex: [-30, 80], side: [-20, 25] },
      middle: { ids: [13, 14], offsets: [0, 7] },
      thumb: {},
    },
  });
  await saveCalibration(path, saved);
  expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual(JSON.parse(VERSION_1));

  const { bus, open } = emulatedHand({ ids: [11, 12, 13, 14, 5, 6, 7, 8] });
  await using hand = await open(saved);
  await hand.move({ index: { flex: -45, side: 40 } });
  // Limited to -30 and 25, and mirrored: -55° and 5°. With offsets and inversion: 52° and 0.5°.
  expect([11, 12].map((id) => bus.servo(id).goal)).toEqual([688, 512]);
});

it('refuses a newer version by its number, whatever else it holds', async () => {
  const path = await fileWith(VERSION_1.replace('"version": 1', '"version": 3, "wrist": {}'));
  await expect(loadCalibration(path)).rejects.toMatchObject({
    code: 'invalid_data',
    message: expect.stringMatching(/version 3.*reads up to 2.*Update sonic-hand/),
  });
});

it('decodes the punctuation of Windows-1252', () => {
  expect(decodeSavedText(Uint8Array.of(0x80, 0x93, 0xe9, 0x9f))).toBe('€“éŸ');
});

it.each([
  ['[511,0,0,0,0,0,0,0]', /ambiguous/],
  ['[0.12,0,0,0,0,0,0,0]', /ambiguous/],
  ['MiddlePos = [0,0,0,0,0,0,0,0]\nMiddlePos = [1,0,0,0,0,0,0,0]', /ambiguous/],
  ['[1,2,3]', /8 plain numbers/],
  [' ', /empty/],
  ['{"version":3}', /Update sonic-hand/],
  ['[[motors]]\nx = ', /line 2/],
])('refuses %j', async (text, message) => {
  await expect(parseCalibration(text)).rejects.toThrow(message);
});

it('does not mirror a mirrored left hand twice', async () => {
  expect(await parseCalibration(block('finger1', [2, 1], true))).toEqual({
    handedness: 'left',
    calibration: { index: { ids: [1, 2], offsets: [0, expect.closeTo(-15)], inverted: [false, false] } },
  });
});

it('keeps the earlier file when a save fails', async () => {
  const folder = await tempFolder();
  const path = join(folder, 'a');
  await saveCalibration(path, { calibration: {}, handedness: 'left' });
  mkdirSync(`${path}.bak`);
  await expect(saveCalibration(path, { calibration: {} })).rejects.toThrow(/Cannot save/);
  expect((await loadCalibration(path)).handedness).toBe('left');
  expect(readdirSync(folder)).toEqual(['a', 'a.bak']);
});

it('opens whole a file that release 0.1.0 wrote, and writes the same bytes', async () => {
  const written = readFileSync('tests/hand/fixtures/calibration-0.1.0.json.txt', 'utf8');
  const path = await fileWith(written);
  const saved = await loadCalibration(path);
  expect(saved).toStrictEqual({
    handedness: 'left',
    calibration: {
      index: { ids: [15, 16], offsets: [3, -4.5], inverted: [true, false], flex: [-30, 80], side: [-20, 25] },
      ring: { ids: [11, 12] },
    },
  });
  await saveCalibration(path, saved);
  expect(readFileSync(path, 'utf8')).toBe(written);
});

it.each([
  [true, 2, { absent: true }],
  [false, 1, {}],
])('saves absent: %s as version %i', async (absent, version, ring) => {
  const path = await fileWith('');
  await saveCalibration(path, { calibration: { ring: { absent } } });
  expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual({ version, handedness: 'right', fingers: { ring } });
  expect((await loadCalibration(path)).calibration).toEqual({ ring });
});

const OFFSETS = [1, 2, 3, 4, -5, -6, -7, -8];
const OTHER_OFFSETS = [9, 8, 7, 6, 5, 4, 3, 2];
const LIST = `[${OFFSETS.join(', ')}]`;
const PYTHON = `MiddlePos = ${LIST}\n`;
const ARDUINO = 'int MiddlePos[8] = {511,511,511,511,511,511,511,575};\n';
const LOW = [1, 2, 3, 4, 5, 6, 7, 8];
const HIGH = [11, 12, 13, 14, 15, 16, 17, 18];
const CROSSED = [15, 16, 13, 14, 11, 12, 17, 18];
const NAMES = ['Index', 'Middle', 'Ring', 'Thumb'];

/** A function for each finger, which sends `list[items[i]]` to `ids[i]`. */
const calls = (list: string, ids: (number | string)[], items = [0, 1, 2, 3, 4, 5, 6, 7]): string =>
  NAMES.map(
    (name, i) => `def Move_${name}(Angle_1, Angle_2):
    first = radians(${list}[${items[2 * i]}] + Angle_1)
    second = radians(${list}[${items[2 * i + 1]}] + Angle_2)
    bus.write_goal_position(${ids[2 * i]}, first)
    bus.write_goal_position(${ids[2 * i + 1]}, second)
`,
  ).join('');
const table = (ids: number[]): string =>
  `{\n${NAMES.map((name, i) => `  '${name.toLowerCase()}': (${ids[2 * i]}, ${ids[2 * i + 1]}),\n`).join('')}}\n`;
const TWO_LISTS = `MiddlePos_1 = [${OTHER_OFFSETS.join()}]\nMiddlePos_2 = ${LIST}\n`;
const BOTH = TWO_LISTS + calls('MiddlePos_1', LOW) + calls('MiddlePos_2', CROSSED);

async function read(text: string, wanted?: Handedness) {
  const { calibration, handedness } = await parseCalibration(text, { handedness: wanted });
  const fingers = Object.values(calibration);
  const ids = fingers.flatMap((finger) => finger.ids ?? []);
  return { handedness, ids, offsets: fingers.flatMap((finger) => finger.offsets ?? []) };
}

it.each([
  LIST,
  PYTHON,
  `import numpy as np\nMIDDLE_POS = np.array(\n  ${LIST},\n  dtype=np.float32,\n)`,
  `middle_pos: list[float] = ${LIST}`,
  `if ready:\n  self.middle_pos = ${LIST}`,
  `middle_pos: ${LIST} # mine`,
  `---\nmiddle_pos:\n${OFFSETS.map((offset) => `- ${offset}\n`).join('')}`,
  `{"middle_pos": ${LIST}}`,
  `{"updated": "2025-08-01", "middle_pos": ${LIST}, "version": 4, "_comment": "mine", "calibratedBy": "Jo"}`,
  `self.declare_parameter('middle_pos', ${LIST})\nself.middle_pos = self.get_parameter('middle_pos').value`,
  `self.declare_parameter(\n  name="middle_pos",\n  value=${LIST},\n  descriptor=about,\n)`,
  `self.declare_parameters(namespace='', parameters=[('port', '/dev/x'), ('middle_pos', ${LIST})])`,
  `declare_parameter<std::vector<double>>("middle_pos", {${OFFSETS.join()}});`,
  `declare_parameter("middle_pos", std::vector<double>{${OFFSETS.join()}});`,
  `${PYTHON}self.declare_parameter('middle_pos', MiddlePos)`,
  `amazing_hand:\n  ros__parameters:\n    max_speed: 7\n    use_sim_time: false\n    middle_pos: ${LIST}`,
  `/**:\n  ros__parameters:\n    middle_pos: ${LIST}`,
  `robot:\n  camera:\n    ros__parameters: {fps: 30}\n  hand:\n    ros__parameters:\n      middle_pos: ${LIST}`,
  `{"hand": {"ros__parameters": {"middle_pos": ${LIST}}}}`,
  `${PYTHON}TIP_IDS = [4, 8, 12, 16]\ndef f(side=0):\n  side = a - b\n  middle_pos = np.array([p.x, p.y])`,
])('reads the offsets of %j, and invents no ids', async (text) => {
  expect(await read(text, 'left')).toEqual({ handedness: 'left', ids: [], offsets: OFFSETS });
  expect((await read(text)).handedness).toBeUndefined();
});

it.each([
  `Side = 2 # 1 is right\n${PYTHON}if Side == 1: pass`,
  `Side = 2\n${PYTHON}def wave(side=1): pass`,
  `int Side = 2;\n${ARDUINO}`,
  `#define SIDE 2\n${ARDUINO}`,
  `HAND_SIDE: str = 'Left'\n${PYTHON}`,
  `MiddlePos_2 = ${LIST}`,
  `side: 2\nmiddle_pos: ${LIST}`,
])('knows %j for a left hand', async (text) => {
  expect(await read(text)).toMatchObject({ handedness: 'left', ids: [] });
  await expect(read(text, 'right')).rejects.toThrow(/for a left hand/);
});

it('takes each hand of a two-hand script with its own list and ids', async () => {
  expect(await read(BOTH, 'left')).toEqual({ handedness: 'left', ids: CROSSED, offsets: OFFSETS });
  expect(await read(BOTH)).toEqual({ handedness: 'right', ids: LOW, offsets: OTHER_OFFSETS });
  expect(await read(TWO_LISTS, 'left')).toEqual({ handedness: 'left', ids: HIGH, offsets: OFFSETS });
});

const SWAPPED = [1, 2, 3, 4, 6, 5, 8, 7];
const SWAPPED_OFFSETS = [1, 2, 3, 4, -6, -5, -8, -7];
it.each([
  ['a list', `IDS = [${CROSSED.join()}]`, CROSSED, OFFSETS],
  ['a range', 'SERVO_IDS = list(range(11, 19))', HIGH, OFFSETS],
  ['pairs', 'ids = [(11, 12), (13, 14), (15, 16), (17, 18)]', HIGH, OFFSETS],
  ['a table', `FINGER_SERVOS = ${table(HIGH)}`, HIGH, OFFSETS],
  ['a table, with offsets by id', `ID = ${table(SWAPPED)}x = MiddlePos[id1 - 1]`, SWAPPED, SWAPPED_OFFSETS],
  ['calls on a copy', `self.middle_pos = MiddlePos\n${calls('self.middle_pos', HIGH)}`, HIGH, OFFSETS],
  ['calls', calls('MiddlePos', HIGH), HIGH, OFFSETS],
  ['swapped calls', calls('MiddlePos', SWAPPED, [0, 1, 2, 3, 5, 4, 7, 6]), SWAPPED, SWAPPED_OFFSETS],
  [
    'calls with a constant',
    `ID_BASE = 10\n${calls(
      'MiddlePos',
      LOW.map((id) => `ID_BASE + ${id}`),
    )}`,
    HIGH,
    OFFSETS,
  ],
  ['a loop', 'for i in range(8):\n  bus.write_goal_position(i + 11, MiddlePos[i])', HIGH, OFFSETS],
])('reads ids from %s', async (_, code, ids, offsets) => {
  expect(await read(PYTHON + code)).toEqual({ ids, offsets });
});

it('reads ids from the calls of a sketch, and from beside a YAML list', async () => {
  const sketch = HIGH.map((id, i) => `sc.RegWritePos(${id}, MiddlePos[${i}] + turn, 0, 900);`).join('');
  expect(await read(ARDUINO + sketch)).toEqual({ ids: HIGH, offsets: [0, 0, 0, 0, 0, 0, 0, 18.75] });
  expect(await read(`ids: [${HIGH.join()}]\nmiddle_pos: ${LIST}`)).toEqual({ ids: HIGH, offsets: OFFSETS });
});

const rosNode = (name: string, ...lines: string[]): string =>
  `${name}:\n  ros__parameters:\n${lines.map((line) => `    ${line}\n`).join('')}`;

it.each([
  `side: 2\nservo_ids: [${CROSSED.join()}]\nmiddle_pos: ${LIST}`,
  `{"side": 2, "servo_ids": [${CROSSED.join()}], "middle_pos": ${LIST}}`,
  rosNode('hand', 'side: 2', `servo_ids: [${CROSSED.join()}]`, `middle_pos: ${LIST}`),
  `self.declare_parameter('side', 2)
self.declare_parameter('servo_ids', [${CROSSED.join()}], about)
self.declare_parameter('middle_pos', ${LIST})
self.side = int(self.get_parameter('side').value)
self.servo_ids = list(self.get_parameter('servo_ids').value)`,
])('gives the offsets of %j to the servos in rising order of id', async (text) => {
  expect(await read(text)).toEqual({
    handedness: 'left',
    ids: CROSSED,
    offsets: [-5, -6, 3, 4, 1, 2, -7, -8],
  });
});

it('takes each hand of a ROS file from its own node', async () => {
  const text =
    rosNode('left_hand', `middle_pos: ${LIST}`) +
    rosNode('hand', 'side: 1', `middle_pos: [${OTHER_OFFSETS.join()}]`);
  expect(await read(text, 'left')).toEqual({ handedness: 'left', ids: [], offsets: OFFSETS });
  expect(await read(text)).toEqual({ handedness: 'right', ids: [], offsets: OTHER_OFFSETS });
});

const YAML = `schema_version: 3\nfingers:\n${NAMES.map(
  (name) => `  ${name.toLowerCase()}:
    servo_1: {middle_pos: 12}
    servo_2: {middle_pos: -3}
    limits: {base_min: -25, base_max: 105, side_min: -10, side_max: 30}
`,
).join('')}`;

it.each(['right', 'left'] as const)(
  "stops a %s hand's servos where the YAML's limits do",
  async (handedness) => {
    const saved = await parseCalibration(YAML, { handedness });
    expect(saved.calibration.thumb).toMatchObject({ offsets: [12, -3], flex: [-25, 90] });
    const { bus, open } = emulatedHand();
    await using hand = await open(saved);
    const reached: number[][] = [];
    for (const side of handedness === 'right' ? [45, -45] : [-45, 45]) {
      await hand.move({ index: { flex: 0, side } });
      reached.push([1, 2].map((id) => Math.round(((bus.servo(id).goal - 511) * 300) / 1024)));
    }
    // At base 0 the format sends each servo its middle_pos less the side: here side_min, then side_max.
    expect(reached).toEqual([
      [22, 7],
      [-18, -33],
    ]);
  },
);

const RIGHT_TOML = [1, 2, 3, 4].map((n) => block(`r_finger${n}`, [2 * n - 1, 2 * n])).join('');
const LEFT_WITHOUT_RING = [1, 2, 4].map((n) => block(`l_finger${n}`, [2 * n + 9, 2 * n + 10])).join('');

it.each([
  [LEFT_WITHOUT_RING, /lacks finger3 \(ring\)/],
  [`${RIGHT_TOML}limits = [0, 1]`, /r_finger4 has "limits"/],
  [RIGHT_TOML.replace('id = 1,', 'id = 1, max_angle = 1,'), /motor1 of r_finger1 has "max_angle"/],
  [`${RIGHT_TOML}[limits]\nflex = 1`, /It has "limits"/],
  [`[Fingers]\nmax = 1\n${RIGHT_TOML}`, /Fingers\] has "max"/],
  [YAML.replace(/ {2}thumb[^]*/, ''), /lacks the thumb/],
  [YAML.replace('12}', '12, invert: true}'), /index.servo_1 has "invert"/],
  [YAML.replace('12}', '12, id: 2}').replace('-3}', '-3, id: 1}'), /odd id/],
  [YAML.replace('12}', '12, id: 1}').replace('-3}', '-3, id: 2}'), /Only some/],
  [YAML.replace('version: 3', 'version: 4'), /schema_version/],
  [YAML.replace('ring', 'index'), /damaged.*line 11/],
  [`middle_pos: ${LIST}\nlimits: [0, 60]`, /has "limits"/],
  [`ids: [${CROSSED.join()}]\nmiddle_pos: ${LIST}`, /ambiguous.*servo_ids/],
  [rosNode('a', `middle_pos: ${LIST}`) + rosNode('b', `middle_pos: ${LIST}`), /ambiguous.*2 nodes/],
  [rosNode('hand', `middle_pos: ${LIST}`, 'max_angle: 60'), /has "max_angle"/],
  [rosNode('/**', 'side: 2') + rosNode('hand', `middle_pos: ${LIST}`), /side.*another node/],
  ['servos:\n  ring: [5, 6]', /no offsets/],
  [`${PYTHON}Side = 3`, /Side is unclear/],
  [`${PYTHON}Side = 1\nSide = 2`, /Side is unclear/],
  [`${PYTHON}IDS = load()`, /IDS does not give 8/],
  [`${PYTHON}LEFT_IDS = [${HIGH.join()}]`, /LEFT_IDS.*for a right hand/],
  [`${PYTHON}IDS = [11, 12]`, /IDS does not give 8/],
  [`${PYTHON}IDS = ${table(SWAPPED)}`, /order of the ids or of the fingers/],
  [`${PYTHON}IDS = [${HIGH.join()}]\n${calls('MiddlePos', LOW)}`, /IDS differ from those in its calls/],
  [
    PYTHON +
      calls(
        'MiddlePos',
        LOW.map((id) => `pick(${id})`),
      ),
    /without running it \(id pick\(1\)\)/,
  ],
  [PYTHON + calls('MiddlePos', LOW) + calls('MiddlePos', HIGH), /both id 1 and id 11/],
  [`${PYTHON}bus.write_goal_position(11, MiddlePos[0])`, /only 1 of the 8/],
  [`${PYTHON}LIMITS = {"index": (0, 60)}`, /LIMITS cannot be read/],
  [`${PYTHON}INVERT = [True, False]`, /INVERT cannot be read/],
  [`${PYTHON}MiddlePos[2] += 4`, /more than once/],
  [`${PYTHON}MiddlePos[n - 1] = 4`, /more than once/],
  [`MIDDLE_POS = np.array(${LIST}) * 2`, /8 plain numbers/],
  ['MiddlePos_1 = 0\nMiddlePos_2 = 4', /only one finger/],
])('refuses, rather than read in part, sample %#', async (text, message) => {
  await expect(parseCalibration(text)).rejects.toThrow(message);
});

it('needs only the chosen hand of a two-hand TOML to be complete', async () => {
  expect((await read(RIGHT_TOML + LEFT_WITHOUT_RING)).ids).toEqual(LOW);
  await expect(read(RIGHT_TOML + LEFT_WITHOUT_RING, 'left')).rejects.toThrow(/lacks finger3/);
});

it.each(['MiddlePos=[', '"\\', 'a: [', 'WritePos(', ' \n'])('refuses 1 MB of %j', async (piece) => {
  const text = `x${piece.repeat(Math.floor(999_000 / piece.length))}`;
  await expect(parseCalibration(text)).rejects.toMatchObject({ code: 'invalid_data' });
});

it.each([
  [`MiddlePos = ${LIST}\nSide, Speed = 2, 7`, /Side is unclear/],
  [`MiddlePos = ${LIST}\nSpeed, Side = 1, 2`, /Side is unclear/],
  [`MiddlePos = ${LIST}\nMiddlePos.reverse()`, /more than once/],
  ['{"version":1,"fingers":{"index":{"offsets":[1,2]},"index":{"ids":[1,2]}}}', /"index" twice/],
])('refuses %j, which it could read only in part', async (text, cause) => {
  await expect(loadCalibration(await fileWith(text))).rejects.toThrow(cause);
});

it('skips what a sketch has disabled', async () => {
  const sketch =
    '#if 0\nint Side=2;\n#else\nint Side=1;\n#endif\nint MiddlePos[8] = {520,511,500,490,515,520,480,511};';
  expect((await loadCalibration(await fileWith(sketch))).handedness).toBe('right');
});
