import type { Orbit } from './view.js';

const DEGREES_PER_PIXEL = 0.5;
const KEY_STEP = 15;
const MAX_TILT = 60;

/** Lets pointer and keyboard turn the hand. The wheel and the plain up and down keys are left to the page. */
export function watchOrbit(surface: HTMLElement, changed: () => void): Readonly<Orbit> {
  const orbit: Orbit = { turn: 0, tilt: 0 };
  const move = (turn: number, tilt: number): void => {
    orbit.turn += turn;
    orbit.tilt = Math.min(MAX_TILT, Math.max(-MAX_TILT, orbit.tilt + tilt));
    changed();
  };
  const reset = (): void => move(-orbit.turn, -orbit.tilt);

  let last: PointerEvent | undefined;
  surface.addEventListener('pointerdown', (event) => {
    if (!event.isPrimary || event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    last = event;
  });
  surface.addEventListener('pointermove', (event) => {
    if (event.pointerId !== last?.pointerId || !surface.hasPointerCapture(event.pointerId)) return;
    // A finger that moves up or down is scrolling.
    const down = event.pointerType === 'touch' ? 0 : event.clientY - last.clientY;
    move((last.clientX - event.clientX) * DEGREES_PER_PIXEL, down * DEGREES_PER_PIXEL);
    last = event;
  });
  surface.addEventListener('dblclick', reset);

  surface.addEventListener('keydown', (event) => {
    const { key, shiftKey } = event;
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (key === 'ArrowLeft') move(KEY_STEP, 0);
    else if (key === 'ArrowRight') move(-KEY_STEP, 0);
    else if (key === 'ArrowUp' && shiftKey) move(0, -KEY_STEP);
    else if (key === 'ArrowDown' && shiftKey) move(0, KEY_STEP);
    else if (key === 'Home' && (orbit.turn || orbit.tilt)) reset();
    else return;
    event.preventDefault();
  });
  return orbit;
}
