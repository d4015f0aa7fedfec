// What is particular to a ROS package's settings.
import { isRecord } from '../../core/index.js';
import type { Handedness } from '../pose.js';
import type { ScriptServo } from './script-calls.js';
import { wordsOf } from './script.js';
import { handNamed, SIDE_NAME } from './side.js';

export const OFFSETS_KEY = /^middle_?pos$/i;
export const IDS_KEY = /^(?:servo_|motor_)?ids$/i;
/** Nodes may stand in namespaces. The limit also ends a YAML alias that refers to itself. */
const MAX_DEPTH = 4;

interface RosNode {
  name: string;
  settings: Record<string, unknown>;
}

/** Pollen's ROS package lists the ids from the index's to the thumb's, but the offsets in rising order of id. */
export function withOffsetsById(ids: number[]): ScriptServo[] {
  return ids.map((id) => ({ id, item: ids.filter((other) => other < id).length }));
}

/** The `ros__parameters` of the node that has this hand's `middle_pos`, if the file has such a node. */
export function rosSettings(
  file: unknown,
  wanted: Handedness = 'right',
): Record<string, unknown> | undefined {
  const has = ({ settings }: RosNode, pattern: RegExp): boolean =>
    Object.keys(settings).some((key) => pattern.test(key));
  const nodes = nodesIn(file, '', MAX_DEPTH);
  const hands = nodes.filter((node) => has(node, OFFSETS_KEY));
  if (hands.length === 0) return undefined;
  if (nodes.some((node) => !hands.includes(node) && (has(node, SIDE_NAME) || has(node, IDS_KEY))))
    throw new Error('It sets a side or ids in another node than middle_pos. Put them in the same one.');
  const chosen = hands.length === 1 ? hands : hands.filter((node) => handOf(node) === wanted);
  if (chosen.length === 1) return chosen[0]?.settings;
  throw new Error(
    `It is ambiguous: ${hands.length} nodes have middle_pos. Give only one the ${wanted} side.`,
  );
}

function nodesIn(table: unknown, name: string, depth: number): RosNode[] {
  if (!isRecord(table) || depth < 0) return [];
  if (isRecord(table.ros__parameters)) return [{ name, settings: table.ros__parameters }];
  return Object.entries(table).flatMap(([key, value]) => nodesIn(value, `${name}/${key}`, depth - 1));
}

/** A number in a node's name may only count the nodes, so it names no hand. */
function handOf({ name, settings }: RosNode): Handedness | undefined {
  const side = Object.entries(settings).find(([key]) => SIDE_NAME.test(key));
  return handNamed(wordsOf(side ? String(side[1]) : name.replace(/\d/g, '')));
}
