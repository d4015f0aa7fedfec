import { FINGERS, type PartialPose } from 'sonic-hand/hand';
import { defineAmazingHand, type AmazingHandElement } from 'sonic-hand/hand-element';
import type { HandStateClient, HandStateRecord } from 'sonic-hand/iot';
import { find } from './dom.js';
import type { Store } from './store.js';
import { withSpaces } from './words.js';

const MAX_STATES = 24;

/** Shows a hand's stored states, and each new one. */
export async function showHand(
  client: HandStateClient,
  device: string,
  store: Store,
  play: (url: string) => void,
): Promise<void> {
  defineAmazingHand();
  const feed = find('#feed');
  let latest: HandStateRecord[] = [];

  function add(states: HandStateRecord[]): void {
    const byId = new Map([...latest, ...states].map((state) => [state.id, state]));
    latest = [...byId.values()].sort(oldestFirst).slice(-MAX_STATES);
    // A state with a video repeats its sentence's last letter.
    showLetters(
      latest.filter(({ videoUrl }) => !videoUrl),
      store,
    );
    const url = latest.findLast(({ videoUrl }) => videoUrl)?.videoUrl;
    if (url) play(url);
  }

  try {
    for await (const event of client.subscribe({ device })) {
      if (event.type === 'state') add([event.state]);
      if (event.type === 'offline') feed.textContent = 'Not live. Reconnecting';
      if (event.type !== 'online') continue;
      // AppSync replays nothing, so the history fills the gap.
      try {
        add((await client.history({ device, limit: MAX_STATES })).states);
        feed.textContent = 'Live';
      } catch (error) {
        feed.textContent = `Live, but earlier letters are missing. ${(error as Error).message}`;
      }
    }
  } finally {
    feed.textContent = 'Not live. Reload the page';
  }
}

function oldestFirst(a: HandStateRecord, b: HandStateRecord): number {
  return a.timestamp - b.timestamp || a.createdAt.localeCompare(b.createdAt);
}

function showLetters(states: HandStateRecord[], store: Store): void {
  const letters = states.map(({ letter }) => letter).join('');
  const sentences = store.state.sentences.map(({ text }) => text);
  find('#letters').textContent = withSpaces(letters, sentences);
  const newest = states.at(-1);
  if (newest) find<AmazingHandElement>('amazing-hand').pose = poseOf(newest);
}

/** A finger bends when its two servos turn against each other, and leans when they turn together. */
function poseOf(state: HandStateRecord): PartialPose {
  const pose: PartialPose = {};
  for (const finger of FINGERS) {
    const first = state[`${finger}Angle1`] ?? 0;
    const second = state[`${finger}Angle2`] ?? 0;
    pose[finger] = { flex: (first - second) / 2, side: (first + second) / 2 };
  }
  return pose;
}
