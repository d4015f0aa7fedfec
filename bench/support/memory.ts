import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** The heap and buffers in use, after garbage collection. */
export function memoryMb(): number {
  setFlagsFromString('--expose-gc');
  for (let n = 0; n < 2; n++) (runInNewContext('gc') as () => void)();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 1e6;
}
