import { isRecord } from '../../core/index.js';

/** Notes, and settings of the connection or of another program's speed. None changes where a finger goes. */
const HARMLESS =
  /^(?:name|title|description|_?comment|notes?|author|(?:com_|serial_?)?port|baud_?rate|timeout|(?:\w+_)?(?:speeds?|rate)|use_sim_time|frame_id)$/i;
/** When a file was made, and by whom. */
const STAMP =
  /^(?:date|time(?:stamp)?|version|(?:last_?)?(?:updated|modified|created|saved|calibrated)(?:_?(?:at|on|by))?)$/i;

/** Returns a table of another program's file, unless it has a key that would go unread. */
export function knownKeys(place: string, table: unknown, keys: readonly string[]): Record<string, unknown> {
  if (!isRecord(table)) throw new Error(`${place} needs ${keys.join(', ') || 'to be a table'}.`);
  const unknown = Object.keys(table).find(
    (key) => !keys.includes(key) && !HARMLESS.test(key) && !STAMP.test(key),
  );
  if (unknown === undefined) return table;
  throw new Error(
    `${place} has ${JSON.stringify(unknown.slice(0, 40))}, which cannot be read from this format. Remove it, or use our JSON, which holds ids, offsets and limits.`,
  );
}
