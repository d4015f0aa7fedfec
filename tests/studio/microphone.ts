import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeWav, readAudio } from 'sonic-hand/audio';
import { record } from '../support/session.js';
import { tempFolder } from './support.js';

const PAUSE_SECONDS = 6;

/**
 * Options for a page whose microphone says a recording again after each pause. Chromium starts playing as the
 * device opens, so a busy page can miss the first time, where a person would wait for the meter.
 */
export async function repeating(recording: string) {
  const { items, done } = record(readAudio(recording));
  await done;
  const { sampleRate } = items[0]!;
  const pause = { samples: new Int16Array(PAUSE_SECONDS * sampleRate), sampleRate };
  const file = join(tempFolder(), 'microphone.wav');
  writeFileSync(file, await encodeWav([...items, pause]));
  return { fakeMicrophone: file, args: [`--use-file-for-fake-audio-capture=${file}`] };
}
