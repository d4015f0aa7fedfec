// Reads vitest's JSON report, and fails if a test was skipped for want of something that CI can install.
import { readFileSync } from 'node:fs';

const EXCUSED = /\[needs [^\]]*(real AWS|real hand|outside data)/;

const report = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const tests = report.testResults.flatMap((file) => file.assertionResults);
const skipped = tests.filter(({ status }) => status !== 'passed' && status !== 'failed');
const unexcused = skipped.filter(({ fullName }) => !EXCUSED.test(fullName));

for (const { fullName } of unexcused) console.error(`Skipped, but must run: ${fullName}`);
console.log(`${report.numPassedTests} passed, ${report.numFailedTests} failed, ${skipped.length} skipped`);
if (unexcused.length > 0 || !report.success) process.exitCode = 1;
