import { BrokerEmulator } from 'sonic-hand/emulators';
import { childInput } from '../support/child.js';

childInput();
process.send?.((await BrokerEmulator.start()).url);
