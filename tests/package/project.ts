import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Gives a command's output. A failure quotes it too, since the checkers report on standard output. */
export async function run(cwd: string, [command, ...args]: string[], env = {}): Promise<string> {
  try {
    return (await promisify(execFile)(command!, args, { cwd, env: { ...process.env, ...env } })).stdout;
  } catch (cause: any) {
    throw new Error(`${cause.message}\n${cause.stdout}`, { cause });
  }
}

/** A user's folder that holds nothing but the packed package and its dependencies. */
export class Project {
  readonly dir = realpathSync(mkdtempSync(join(tmpdir(), 'sonic-hand-')));
  tarball = '';

  async install(): Promise<void> {
    await run('.', ['npm', 'pack', '--pack-destination', this.dir], { SKIP_TYPES: '' });
    this.tarball = join(this.dir, readdirSync(this.dir)[0]!);
    this.write('package.json', '{ "private": true, "type": "module" }');
    await this.run('npm', 'install', '--ignore-scripts', '--no-audit', '--no-fund', this.tarball);
  }

  write(name: string, text: string): string {
    writeFileSync(join(this.dir, name), text);
    return join(this.dir, name);
  }

  run(...command: string[]): Promise<string> {
    return run(this.dir, command);
  }

  /** The path of a Node of this major version, from npm's `node` package. */
  async node(major: number): Promise<string> {
    const npx = ['npm', 'exec', '--yes', '--ignore-scripts=false', `--package=node@${major}`, '--'];
    return (await this.run(...npx, 'node', '--print', 'process.execPath')).trim();
  }

  /** The packages whose code Node runs with these arguments. V8's coverage sees both `import` and `require`. */
  async packagesLoadedBy(...args: string[]): Promise<string[]> {
    const folder = mkdtempSync(join(this.dir, 'coverage-'));
    await run(this.dir, [process.execPath, ...args], { NODE_V8_COVERAGE: folder });
    const scripts: { url: string }[] = readdirSync(folder).flatMap(
      (file) => JSON.parse(readFileSync(join(folder, file), 'utf8')).result,
    );
    const names = scripts.flatMap(({ url }) => /.*node_modules\/((@[^/]+\/)?[^/]+)/.exec(url)?.[1] ?? []);
    return [...new Set(names)].sort();
  }

  remove(): void {
    rmSync(this.dir, { recursive: true, force: true });
  }
}
