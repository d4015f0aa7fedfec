import { messageOf, SonicHandError, type ErrorCode } from '../core/index.js';
import type { DeviceKind } from './devices.js';

/** By the name of the browser's error. */
const REFUSALS: Record<string, [ErrorCode, string]> = {
  NotAllowedError: [
    'access_denied',
    "Access to the microphone was denied. Allow it in the browser's settings for this site, and in the system's.",
  ],
  NotFoundError: ['not_found', 'No microphone was found. Connect one, and try again.'],
  NotReadableError: ['busy', 'Another program may hold the microphone. Close it, and try again.'],
};

/** Asks for a microphone, with echo cancellation. */
export async function openStream(device: string | undefined): Promise<MediaStream> {
  const ask = (deviceId?: ConstrainDOMString): Promise<MediaStream> =>
    navigator.mediaDevices.getUserMedia({ audio: { echoCancellation: true, deviceId } });
  let probe: MediaStream | undefined;
  try {
    if (device === undefined) return await ask();
    // A page is told the names only once it has been allowed to record.
    if ((await namedDevices('microphone')).length === 0) probe = await ask();
    const exact = await findDevice('microphone', device).finally(() => stopStream(probe));
    return await ask({ exact });
  } catch (cause) {
    if (cause instanceof SonicHandError) throw cause;
    const [code, message] = REFUSALS[(cause as Error).name] ?? [
      'hardware',
      `The microphone did not start (${messageOf(cause)}). Check that it is connected and not in use.`,
    ];
    throw new SonicHandError(code, message, { cause, retryable: code === 'busy' || code === 'hardware' });
  }
}

export function stopStream(stream: MediaStream | undefined): void {
  for (const track of stream?.getTracks() ?? []) track.stop();
}

/** The id of the device with that name, or else of the first whose name contains it. */
export async function findDevice(kind: DeviceKind, name: string): Promise<string> {
  const devices = await namedDevices(kind);
  const wanted = name.toLowerCase();
  const found =
    devices.find(({ label }) => label.toLowerCase() === wanted) ??
    devices.find(({ label }) => label.toLowerCase().includes(wanted));
  if (found) return found.deviceId;
  const advice =
    devices.length > 0
      ? `Choose from ${JSON.stringify(devices.map(({ label }) => label))}`
      : 'The browser names devices only to a page that may use the microphone';
  throw new SonicHandError('not_found', `No ${kind} is named ${JSON.stringify(name)}. ${advice}.`);
}

async function namedDevices(kind: DeviceKind): Promise<MediaDeviceInfo[]> {
  const wanted = kind === 'speaker' ? 'audiooutput' : 'audioinput';
  return (await navigator.mediaDevices.enumerateDevices()).filter(
    (info) => info.kind === wanted && info.label,
  );
}
