// Lets `npm start` and `npm test` work in a fresh clone: installs what is missing, then builds.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

// Declarations take most of a build's time, which someone who only wants to run the code is spared.
const env = { ...process.env, SKIP_TYPES: process.argv.includes('--skip-types') ? '1' : '' };

function run(command) {
  // Standard output stays free for the results of the command that follows.
  execSync(command, { stdio: ['ignore', 2, 2], env });
}

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.error('Installing dependencies…');
  run('npm ci --ignore-scripts --include=dev --no-audit --no-fund');
}
run('npm run --silent build');
