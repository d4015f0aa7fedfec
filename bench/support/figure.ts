/** One row of the table. A `bench/<name>.bench.ts` exports, by default, a function that returns some. */
export interface Figure {
  name: string;
  unit: string;
  /** Lower is better. */
  value: number;
  baseline?: number;
  /** The most that the ratio to the baseline, or the value itself, may be. */
  target?: { ratio: number } | { value: number };
}

/** Runs the two in turn, so that a change in the machine's load falls on both. Compares medians. */
export async function alternate<T>(
  rounds: number,
  ours: () => T | Promise<T>,
  baseline: () => T | Promise<T>,
): Promise<(pick: (result: T) => number) => { value: number; baseline: number }> {
  const [ourResults, baselineResults]: [T[], T[]] = [[], []];
  for (let round = 0; round < rounds; round++) {
    baselineResults.push(await baseline());
    ourResults.push(await ours());
  }
  return (pick) => ({ value: median(ourResults.map(pick)), baseline: median(baselineResults.map(pick)) });
}

/** This process's user and system time so far. Unlike wall time, it leaves out other programs' turns. */
export function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN;
}
