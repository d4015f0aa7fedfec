import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import axe from 'axe-core';
import { expect, it } from 'vitest';
import { describeWith } from '../../support/needs.js';
import { project, QUESTION, runDev, visit } from './support.js';

const SHOP = `
  import { handoff, tool } from 'sonic-hand';
  const refund = tool({ name: 'refund-order', description: 'Refunds', approval: true, run: () => ({ at: Math.random() }) });
  const broken = tool({ name: 'broken', description: 'Fails', run() { throw new Error('No <b>database</b>'); } });
  const slow = tool({ name: 'slow', description: 'Slow', filler: 'Wait.', fillerAfterMs: 50, run: () => new Promise((done) => setTimeout(done, 600)) });
  const billing = tool({ name: 'billing', description: 'Passes on', run: () => handoff({ system: 'Bills', tools: [refund] }) });
  export default { tools: [billing, broken, slow], guardrail: (text: string) => !text.includes('secret'), blockedMessage: 'No.' };`;
const MARKUP = "<img src=x onerror=alert(1)> `${x}` 'y' \\";

describeWith(['chromium'], 'the dev page', () => {
  it('lets a person play the model, shows all that happens, and saves it as a test that passes', async () => {
    const { folder } = project({ 'agent.ts': SHOP });
    const { page, errors, log, shows, click, type, answered } = await visit((await runDev(folder)).url);
    const say = async (text: string) => {
      await page.getByLabel("The model's reply").fill(text);
      await click('Say');
      await answered();
    };
    const call = async (name: string, then: string) => {
      await page.getByLabel('Tool', { exact: true }).selectOption(name);
      await click('Call tool');
      await page.getByText(then).last().waitFor();
    };
    await page.getByText('Model: you, not Nova Sonic').waitFor();
    await type(MARKUP);
    await call('slow', 'The tool gave {"result"');
    await shows('Wait.');
    await call('broken', 'The tool gave {"error"');
    await shows(/failed \(failed\) after \d+ ms[^]*No <b>database<\/b>/);
    await say('Oh.');
    await type('a secret');
    await shows('The guardrail blocked the input.');
    await shows('Agent: No.');
    await page.getByText('Listening', { exact: true }).waitFor();
    await type('Refund');
    await call('billing', 'passed to you');
    await shows('Handoff: billing');
    await call('refund_order', 'needs approval');

    await page.evaluate(axe.source);
    for (const [width, colorScheme] of [
      [1366, 'light'],
      [320, 'dark'],
    ] as const) {
      await page.setViewportSize({ width, height: 768 });
      await page.emulateMedia({ colorScheme });
      expect(await page.evaluate('axe.run().then((result) => result.violations)')).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
    }
    await click('Grant');
    await say('Done.');
    expect(await log.textContent()).toContain(MARKUP);
    expect(await page.locator('#cost').textContent()).toMatch(/^\$0\.\d+ for \d+ tokens/);

    await click('Save as test');
    await shows('conversation-1.test.ts');
    const saved = readFileSync(join(folder, 'conversation-1.test.ts'), 'utf8');
    expect(saved).toContain("{ name: 'refund-order', result: { ok: true } }");
    expect(saved).toContain("{ injected: 'handoff', tools:");
    const vitest = [resolve('node_modules/vitest/vitest.mjs'), 'run', '--reporter=json'];
    const { stdout } = await promisify(execFile)(process.execPath, vitest, { cwd: folder });
    expect(JSON.parse(stdout)).toMatchObject({ numPassedTests: 1, numFailedTests: 0 });
    expect(errors).toEqual([]);
  });

  it('reloads the agent and its imports, and outlives their mistakes', async () => {
    const agent = `import { reply } from './words.js'; export default {}; export const script = () => ({ assistant: reply() });`;
    const { folder, write } = project({
      'agent.ts': 'export default {',
      'words.ts': 'export const reply = (): string => "A.";',
    });
    const { url, output } = await runDev(folder);
    const { page, shows, type } = await visit(url);
    const alerts = (text: string | RegExp) => page.getByRole('alert').filter({ hasText: text }).waitFor();
    await alerts(/did not load.*agent\.ts/);
    write('agent.ts', agent);
    await type('Hi');
    await shows('Agent: A.');
    write(
      'words.ts',
      'export const reply = () => {\n setTimeout(() => Promise.reject(new Error("Stray")));\n return "B."; };',
    );
    await shows('The call has ended');
    await type('Hi');
    await shows('Agent: B.');
    await alerts(/Stray.*words\.ts, line 2/);
    write('agent.ts', 'export default { sytem: "x" };');
    await alerts('sytem');
    expect(output.stderr).toMatch(/did not load[^]*Stray[^]*sytem/);
  });

  it('mutes until the button is held, interrupts, and survives a fault and a rotation', async () => {
    const script = `export const script = ({ typed }) => ({ user: typed ? undefined : 'spoken', assistant: 'Long. '.repeat(99) });`;
    const { url } = await runDev(project({ 'agent.ts': `export default {}; ${script}` }).folder);
    const args = [`--use-file-for-fake-audio-capture=${QUESTION}`];
    const { page, errors, log, shows, click, type, level } = await visit(url, {
      fakeMicrophone: QUESTION,
      args,
    });
    await page.getByLabel('Push to talk').check();
    await click('Microphone');
    await type('Go');
    await level('output');
    await click('Interrupt');
    await shows('Interrupted.');
    await click('Rotate stream');
    await shows('new stream (rotation');
    await click('Inject fault');
    await shows('new stream (error)');
    expect(await log.textContent()).not.toContain('spoken');
    await page.getByRole('button', { name: 'Hold to talk' }).focus();
    await page.keyboard.down(' ');
    await level('input');
    await page.getByText('Raw events').click();
    await shows('You: spoken');
    await page.getByText('"speech-start"').first().waitFor();
    expect(errors).toEqual([]);
  });
});
