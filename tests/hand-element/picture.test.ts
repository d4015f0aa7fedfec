import { build } from 'esbuild';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ASL_DIGITS, FINGERS, type Pose } from 'sonic-hand/hand';
import { expect, it, onTestFinished, vi } from 'vitest';
import { openPage } from '../support/browser.js';
import { describeWith } from '../support/needs.js';
import { fingersInPlace, openHand, run } from './page.js';

// Software WebGL is slow on a busy machine.
vi.setConfig({ testTimeout: 180_000 });

const SPREAD = ASL_DIGITS[5]!.keyframes[0]!;
/** Every finger is bent, and still ends against the background, not pointing at the viewer. */
const BENT: Pose = {
  index: { flex: 10, side: 30 },
  middle: { flex: -22, side: 5 },
  ring: { flex: -30, side: -10 },
  thumb: { flex: -5, side: -35 },
};

describeWith(['chromium'], 'the picture of <amazing-hand>', () => {
  it.each([
    ['webgl', []],
    ['flat', ['--disable-3d-apis']],
  ])('ends each finger of both hands where the kinematics do (%s)', async (renderer, args) => {
    const { page, errors } = await openHand(args);
    await run(page, 'defineAmazingHand()');
    expect(await page.evaluate('hand.renderer')).toBe(renderer);
    for (const handedness of ['right', 'left'] as const) {
      for (const pose of [SPREAD, BENT]) {
        await run(page, `void Object.assign(hand, ${JSON.stringify({ handedness, pose })})`);
        expect(await fingersInPlace(page, pose, handedness)).toEqual(FINGERS);
      }
    }
    // The check notices fingers that are 15° off.
    const off = { ...BENT, index: { flex: -5, side: 30 }, thumb: { flex: -20, side: -35 } };
    expect(await fingersInPlace(page, off, 'left')).toEqual(['middle', 'ring']);
    expect(errors).toEqual([]);
  });

  it('goes flat while the context is lost, and comes back', async () => {
    const { page, errors } = await openHand();
    await run(page, 'defineAmazingHand()');
    await page.evaluate(`
      window.gpu = hand.shadowRoot.querySelector('canvas').getContext('webgl2').getExtension('WEBGL_lose_context');
      gpu.loseContext()`);
    await page.waitForFunction('hand.renderer === "flat"');
    await run(page, 'hand.letter = "5"');
    expect(await page.evaluate('hand.fallbackReason.message')).toMatch(/took the WebGL context away/);
    expect(await fingersInPlace(page, SPREAD, 'right')).toEqual(FINGERS);

    await page.evaluate('gpu.restoreContext()');
    await page.waitForFunction('hand.renderer === "webgl" && hand.settled');
    expect(await fingersInPlace(page, SPREAD, 'right')).toEqual(FINGERS);
    expect(errors).toEqual([]);
  });

  it('bundles and draws in a project without three', async () => {
    const project = mkdtempSync(join(tmpdir(), 'sonic-hand-'));
    onTestFinished(() => rmSync(project, { recursive: true }));
    cpSync('dist/browser', project, { recursive: true });
    const { outputFiles } = await build({
      stdin: {
        contents: 'import { defineAmazingHand } from "./hand-element.js"; defineAmazingHand();',
        resolveDir: project,
      },
      external: ['@*', 'smol-toml'],
      bundle: true,
      format: 'esm',
      write: false,
    });
    const { page, errors } = await openPage();
    await page.setContent('<amazing-hand id="hand" letter="5" style="width: 400px"></amazing-hand>');
    await page.addScriptTag({ content: outputFiles[0]!.text, type: 'module' });
    await page.waitForFunction('hand.settled');
    expect(await page.evaluate('hand.fallbackReason.message')).toMatch(/npm install three$/);
    expect(await fingersInPlace(page, SPREAD, 'right')).toEqual(FINGERS);
    expect(errors).toEqual([]);
  });

  it('turns by keyboard and pointer', async () => {
    const { page } = await openHand();
    await run(page, 'defineAmazingHand(); hand.letter = "5"');
    const inPlace = async (turn: number) => {
      await page.waitForFunction('hand.settled');
      return fingersInPlace(page, SPREAD, 'right', turn);
    };
    for (const key of ['Tab', 'ArrowLeft', 'ArrowLeft']) await page.keyboard.press(key);
    expect(await inPlace(30)).toEqual(FINGERS);
    await page.keyboard.press('Home');
    expect(await inPlace(0)).toEqual(FINGERS);

    await page.mouse.move(200, 200);
    await page.mouse.down();
    await page.mouse.move(150, 200);
    await page.mouse.up();
    await page.mouse.move(300, 200);
    expect(await inPlace(25)).toEqual(FINGERS);
  });

  it('leaves the wheel and the down key to the page', async () => {
    const { page } = await openHand(['--disable-3d-apis', '--disable-smooth-scrolling']);
    await run(page, 'defineAmazingHand()');
    const scrolled = () => page.evaluate<number>('scrollY');
    await page.mouse.click(200, 200);
    await page.mouse.wheel(0, 100);
    await expect.poll(scrolled, { timeout: 30_000 }).toBe(100);
    await page.keyboard.press('ArrowDown');
    await expect.poll(scrolled, { timeout: 30_000 }).toBeGreaterThan(100);
  });

  it('draws only on a change, follows its size, and gives its context up when removed', async () => {
    const { page, errors } = await openHand();
    await run(page, 'defineAmazingHand()');
    const clears = await page.evaluate(`(async () => {
      window.gl = hand.shadowRoot.querySelector('canvas').getContext('webgl2');
      let count = 0;
      const clear = gl.clear.bind(gl);
      gl.clear = (mask) => (count++, clear(mask));
      const counted = async () => {
        for (let i = 0; i < 5; i++) await new Promise(requestAnimationFrame);
        return count;
      };
      const before = await counted();
      const idle = (await counted()) - before;
      hand.style.width = '250px';
      return { idle, resized: (await counted()) > before, width: gl.canvas.width };
    })()`);
    expect(clears).toEqual({ idle: 0, resized: true, width: 250 });

    expect(await page.evaluate('hand.remove(), gl.isContextLost()')).toBe(true);
    await run(page, 'hand.letter = "5"; hand.style.width = "400px"; document.body.append(hand)');
    expect(await page.evaluate('hand.renderer')).toBe('webgl');
    expect(await fingersInPlace(page, SPREAD, 'right')).toEqual(FINGERS);
    expect(errors).toEqual([]);
  });
});
