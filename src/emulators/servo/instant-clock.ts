import type { Clock } from '../../core/index.js';

/**
 * A clock that jumps to its next timer on each turn of the event loop. Timers keep their order however busy
 * the machine is, so a hand and a `ServoBusEmulator` that share one run flat out and never time out.
 * It does not wait for I/O: give it to nothing that talks through a socket or a serial port.
 */
export function instantClock(): Clock {
  /** Soonest first; timers due together keep the order in which they were set. */
  const timers: { at: number; callback: () => void }[] = [];
  let now = 0;
  let scheduled = false;

  function schedule(): void {
    if (scheduled || timers.length === 0) return;
    scheduled = true;
    setImmediate(() => {
      scheduled = false;
      const timer = timers.shift();
      schedule();
      now = timer?.at ?? now;
      timer?.callback();
    });
  }

  return {
    now: () => now,
    after(delayMs, callback) {
      const timer = { at: now + Math.max(0, delayMs), callback };
      timers.splice(timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
      schedule();
      return () => {
        if (timers.includes(timer)) timers.splice(timers.indexOf(timer), 1);
      };
    },
  };
}
