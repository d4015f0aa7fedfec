export { ManualClock } from './manual-clock.js';
export { BrokerEmulator, type BrokerEmulatorOptions } from './broker/broker-emulator.js';
export { instantClock } from './servo/instant-clock.js';
export { ServoBusEmulator } from './servo/servo-bus.js';
export type * from './servo/types.js';
