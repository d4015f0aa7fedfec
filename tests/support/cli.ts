import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { devNull } from 'node:os';
import { fileURLToPath } from 'node:url';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

/** Starts the built command, with none of this machine's AWS settings. */
export function startCli(args: string[], env: Record<string, string> = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('AWS_'));
  const child = spawn(process.execPath, [CLI, ...args], {
    env: {
      ...Object.fromEntries(inherited),
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_CONFIG_FILE: devNull,
      AWS_SHARED_CREDENTIALS_FILE: devNull,
      ...env,
    },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  }
  child.stdin.on('error', () => {});
  const result = once(child, 'close').then(([status, signal]) => ({
    ...output,
    status,
    signal,
    /** The `--json` lines of one type. */
    objects: (type: string) =>
      output.stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line))
        .filter((object) => object.type === type),
  }));
  return {
    child,
    result,
    /** Resolves once stdout holds the text. */
    async printed(text: string) {
      const ended = result.then(({ stderr }) => new Error(`Ended without printing "${text}": ${stderr}`));
      while (!output.stdout.includes(text)) {
        const outcome = await Promise.race([once(child.stdout, 'data'), ended]);
        if (outcome instanceof Error) throw outcome;
      }
    },
  };
}

export const runCli = (...args: Parameters<typeof startCli>) => startCli(...args).result;
