export { ManualClock } from './manual-clock.js';
export { BrokerEmulator, type BrokerEmulatorOptions } from './broker/broker-emulator.js';
