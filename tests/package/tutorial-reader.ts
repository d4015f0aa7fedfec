import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { QUESTION, visit } from '../studio/dev/support.js';
import { repeating } from '../studio/microphone.js';
import { tempFolder } from '../studio/support.js';
import { nextConfig } from './next-config.js';
import { run } from './project.js';
import { applyDiff, outputPattern, type Block } from './tutorial-blocks.js';

const TARBALL = /path\/to\/sonic-hand-[\d.]+tgz/g;
const CLOSED_PORT = 'http://127.0.0.1:1';
const PATIENCE = { timeout: 120_000 };
const ENV = {
  // Without this repository's own tools, which npm puts there.
  PATH: process.env
    .PATH!.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
  NO_COLOR: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  AWS_ENDPOINT_URL: CLOSED_PORT,
  AWS_ACCESS_KEY_ID: 'dummy',
  AWS_SECRET_ACCESS_KEY: 'dummy',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_update_notifier: 'false',
  // So npx runs only what the tutorial has installed.
  npm_config_yes: 'false',
};
const TSCONFIG = {
  compilerOptions: { target: 'es2022', module: 'preserve', strict: true, skipLibCheck: true },
};

/** Does what each block of a tutorial says, in a folder that starts empty. */
export class Reader {
  readonly dir = tempFolder();
  readonly #tarball: string;
  #printed = () => '';
  #address = '';
  #unchecked = false;

  constructor(tarball: string) {
    this.#tarball = tarball;
  }

  async follow(block: Block): Promise<void> {
    const { kind, values, text } = block;
    const path = () => join(this.dir, values.title!);
    switch (kind) {
      case 'sh':
        return this.#runToEnd(text);
      case 'sh keep-running':
        return void this.#start(text);
      case 'sh real':
        return this.#checkUnrun(text);
      case 'text output':
        return this.#expectOutput(text);
      case 'text page':
      case 'text page silent':
        return this.#usePage(block);
      case 'ts generated':
        return expect(readFileSync(path(), 'utf8')).toBe(text);
      case 'html':
      case 'ts':
      case 'ts real':
      case 'tsx':
        return this.#write(path(), text);
      case 'diff':
      case 'diff real':
        return this.#write(path(), applyDiff(readFileSync(path(), 'utf8'), text));
      default:
        throw new Error(`Nothing follows a block that is fenced as "${kind}".`);
    }
  }

  /** Uses the tutorial's own tsconfig.json, if it has made one. */
  async typeCheck(): Promise<void> {
    if (!this.#unchecked) return;
    const config = join(this.dir, 'tsconfig.json');
    if (!existsSync(config)) writeFileSync(config, JSON.stringify(TSCONFIG));
    await run(this.dir, [process.execPath, resolve('node_modules/typescript/bin/tsc'), '--noEmit']);
    this.#unchecked = false;
  }

  async #write(path: string, text: string): Promise<void> {
    // The version that is about to go must compile too.
    if (existsSync(path)) await this.typeCheck();
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    this.#unchecked = true;
  }

  #start(commands: string) {
    const offline = commands.includes('npx next') ? this.#keepNextOffline() : {};
    // A reader's shell has none of Vitest's variables, and its NODE_ENV of "test" would change what tools do.
    const inherited = Object.entries(process.env).filter(([name]) => !/^(VITEST|NODE_ENV$)/.test(name));
    const script = `exec 2>&1\n${commands.replace(TARBALL, (path) => this.#pathOf(path))}`;
    // In a group of its own, so that the command under npx ends too.
    const shell = spawn('sh', ['-ec', script], {
      cwd: this.dir,
      env: { ...Object.fromEntries(inherited), ...ENV, ...offline },
      detached: true,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    let output = '';
    shell.stdout.setEncoding('utf8').on('data', (text) => (output += text));
    this.#printed = () => stripVTControlCharacters(output);
    const closed = once(shell, 'close');
    onTestFinished(async () => {
      if (!shell.stdout.closed) process.kill(-shell.pid!);
      await closed;
    });
    return closed;
  }

  /** The packed tarball, which must have the name that the page gives. */
  #pathOf(shown: string): string {
    return `'${join(dirname(this.#tarball), shown.replace('path/to/', ''))}'`;
  }

  /** `next dev` looks for updates in two ways. One has a setting, and the other asks npm's configured registry. */
  #keepNextOffline() {
    writeFileSync(join(this.dir, 'next.config.mjs'), nextConfig(), { flag: 'wx' });
    return { npm_config_registry: CLOSED_PORT };
  }

  async #runToEnd(commands: string): Promise<void> {
    const [status] = await this.#start(commands);
    expect(status, this.#printed()).toBe(0);
  }

  async #expectOutput(shown: string): Promise<void> {
    await expect.poll(this.#printed, PATIENCE).toMatch(outputPattern(shown));
    this.#address = /http:\/\/\S+/.exec(shown)?.[0] ?? this.#address;
  }

  /** A command for the real thing is not run, but its flags or its file must exist. */
  async #checkUnrun(commands: string): Promise<void> {
    for (const line of commands.trim().split('\n')) {
      const [, program, first] = /npx (sonic-hand|tsx) (\S+)/.exec(line) ?? [];
      expect(program, line).toBeDefined();
      if (program === 'tsx') {
        expect(existsSync(join(this.dir, first!)), line).toBe(true);
        continue;
      }
      const help = await run(this.dir, ['node_modules/.bin/sonic-hand', first!, '--help']);
      expect(help).toContain(`Usage: sonic-hand ${first} `);
      for (const flag of line.match(/--[\w-]+/g) ?? []) expect(help).toContain(`  ${flag} `);
    }
  }

  /** Clicks or types in the page whose address was last printed. Its microphone asks about the weather in Paris. */
  async #usePage({ kind, values, text, lead }: Block): Promise<void> {
    expect(lead).toContain(values.click ?? values.type);
    const { page, errors } = await visit(new URL(this.#address), await repeating(QUESTION));
    await page.waitForLoadState('networkidle');
    await page.evaluate(WATCH_SPEAKER);
    if (values.click) await page.getByRole('button', { name: values.click, exact: true }).click();
    else await typeInto(page, values.type!);

    await expectLines(page, text);
    if (!kind.endsWith('silent'))
      await expect.poll(() => page.evaluate('window.heardSound'), PATIENCE).toBe(true);
    if (values.then) {
      expect(lead).toContain(values.then);
      await page.goto(new URL(values.then, this.#address).href);
      await expectLines(page, text);
    }
    expect(errors).toEqual([]);
    await page.context().browser()!.close();
  }
}

async function expectLines(page: Page, text: string): Promise<void> {
  for (const line of text.trim().split('\n')) {
    await expect.poll(() => page.innerText('body'), PATIENCE).toContain(line);
  }
}

async function typeInto(page: Page, text: string): Promise<void> {
  await page.getByRole('textbox').fill(text);
  await page.keyboard.press('Enter');
}

/** Runs in the page, and sets `heardSound` once anything louder than a whisper goes to the speaker. */
const WATCH_SPEAKER = `{
  const { connect } = AudioNode.prototype;
  AudioNode.prototype.connect = function (target, ...rest) {
    if (target instanceof AudioDestinationNode) {
      const analyser = connect.call(this, new AnalyserNode(this.context, { fftSize: 32768 }));
      const samples = new Float32Array(analyser.fftSize);
      setInterval(() => {
        analyser.getFloatTimeDomainData(samples);
        window.heardSound ||= samples.some((sample) => sample > 0.05);
      }, 100);
    }
    return connect.call(this, target, ...rest);
  };
  undefined;
}`;
