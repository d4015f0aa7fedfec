import { readdirSync } from 'node:fs';
import { cpus, type as osType } from 'node:os';
import type { Figure } from './support/figure.js';

const SUFFIX = '.bench.ts';

const round = (value: number): string => String(Number(value.toPrecision(3)));

function met({ value, baseline = NaN, target }: Figure): boolean {
  return !target || ('ratio' in target ? value / baseline <= target.ratio : value <= target.value);
}

function row(figure: Figure): string[] {
  const { name, unit, value, baseline, target } = figure;
  return [
    name,
    `${round(value)} ${unit}`,
    baseline === undefined ? '' : `${round(baseline)} ${unit}`,
    baseline === undefined ? '' : `${(value / baseline).toFixed(2)}x`,
    target ? `at most ${'ratio' in target ? `${target.ratio}x` : target.value}` : '',
    target ? (met(figure) ? 'met' : 'MISSED') : '',
  ];
}

function table(rows: string[][]): string {
  const width = (column: number): number => Math.max(...rows.map((cells) => cells[column]?.length ?? 0));
  const line = (cells: string[]): string => cells.map((cell, at) => cell.padEnd(width(at))).join('  ');
  return rows.map((cells) => line(cells).trimEnd()).join('\n');
}

const known = readdirSync(new URL('.', import.meta.url))
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length));
const names = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = names.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${known.join(', ')}.`);
  process.exit(2);
}

process.env.AWS_EC2_METADATA_DISABLED = 'true';
const figures: Figure[] = [];
for (const name of names) {
  console.error(`Running ${name}...`);
  try {
    const bench = (await import(`./${name}${SUFFIX}`)) as { default: () => Promise<Figure[]> | Figure[] };
    figures.push(...(await bench.default()));
  } catch (error) {
    console.error(`${name} failed:`, error);
    process.exitCode = 1;
  }
}

console.log(table([['Figure', 'Value', 'Baseline', 'Ratio', 'Target', ''], ...figures.map(row)]));
console.log(`\n${cpus()[0]?.model}, ${cpus().length} cores, ${osType()}, Node ${process.version}`);
if (!figures.every(met)) process.exitCode = 1;
