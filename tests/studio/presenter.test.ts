import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { expect, it } from 'vitest';
import { describeWith } from '../support/needs.js';
import { openTab, runStudio, tempFolder } from './support.js';
import { posed, signed, visit } from './visit.js';

const SLOW = { timeout: 180_000 };
const VIOLATIONS = 'axe.run().then((result) => result.violations)';

function liveFlags(words: string, never: string) {
  const folder = tempFolder();
  for (const [name, text] of Object.entries({ words, never })) writeFileSync(join(folder, name), text);
  return ['--live', '--words', join(folder, 'words'), '--never', join(folder, 'never')];
}

describeWith(['chromium'], "the presenter's page", () => {
  it('shows captions as text, the word with its letter, and no controls', SLOW, async () => {
    const flags = [...liveFlags('magma', 'damn'), '--letter-ms', '60000', '--token', 'sixteen-characters'];
    const { url } = await runStudio(flags);
    const { page, errors } = await visit(url);
    expect(await page.locator('footer').innerText()).toContain('not an interpreter');
    await page.goto(new URL((await page.getByRole('link').getAttribute('href'))!, url).href);
    const tab = await openTab(url);
    tab.send({ type: 'text', text: 'The damn <b>magma</b> is hot.' });
    const newest = page.locator('#captions p').last();
    expect(await newest.textContent()).toBe('The *** <b>magma</b> is hot.');
    expect(await newest.locator('mark').allTextContents()).toEqual(['magma']);
    expect(await page.locator('#word [aria-current]').textContent()).toBe('M');
    expect(await page.locator('#word').textContent()).toBe('MAGMA');
    await posed(page, 'M');
    expect(await page.locator('footer').innerText()).toMatch(/fingerspelled key words.*not an interpreter/);
    await page.evaluate(axe.source);
    expect(await page.evaluate(VIOLATIONS)).toEqual([]);

    // The hand is still at its first letter, and a long caption does not wait for it.
    tab.send({ type: 'text', text: 'and then we go on '.repeat(20) });
    await newest.getByText('and then').waitFor();
    for (const size of [
      { width: 1920, height: 1080 },
      { width: 360, height: 720 },
    ]) {
      await page.setViewportSize(size);
      const top = async () => (await newest.boundingBox())!.y;
      await expect.poll(top).toBeGreaterThan((await page.locator('#captions').boundingBox())!.y);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(size.width);
    }

    const opacity = () => page.locator('aside').evaluate((aside) => getComputedStyle(aside).opacity);
    await expect.poll(opacity, { timeout: 30_000 }).toBe('0');
    await page.getByRole('button', { name: 'Full screen' }).click();
    await page.waitForFunction('document.fullscreenElement !== null');
    expect(errors).toEqual([]);
  });

  it('spells a listed word for practice, and shows it only after the answer', SLOW, async () => {
    const { url } = await runStudio(['--fast', ...liveFlags('Ella\ndamn', 'damn')]);
    const { page, errors } = await visit(url);
    await page.locator('#alphabet').getByText('B').click();
    await signed(page, 'B');
    await page.goto(new URL('present', url).href);
    await posed(page, 'B');
    await page.getByRole('button', { name: 'Practise' }).click();
    const seen = await page.evaluateHandle(() => {
      const hand = document.querySelector('amazing-hand')!;
      const seen: string[] = [];
      new MutationObserver(() => seen.push(hand.getAttribute('letter') ?? '-')).observe(hand, {
        attributeFilter: ['letter'],
      });
      return seen;
    });
    await page.getByLabel('Pace').selectOption('Fast');
    // The hand leaves the first L before it shows the second.
    await expect.poll(() => seen.evaluate((seen) => seen.join('')), { timeout: 30_000 }).toMatch(/EL-LA-$/);
    expect(await page.locator('body').ariaSnapshot()).not.toMatch(/ella|signing [A-Z]/i);
    await page.evaluate(axe.source);
    expect(await page.evaluate(VIOLATIONS)).toEqual([]);

    await page.keyboard.type(' ELLA\n');
    expect(await page.locator('#verdict').textContent()).toBe('Right: Ella');
    expect(await page.locator('#word').textContent()).toBe('ELLA');
    await page.keyboard.press('Enter');
    expect(await page.locator('#word').textContent()).toBe('');
    await page.keyboard.type('elle\n');
    expect(await page.locator('#verdict').textContent()).toBe('It was Ella');
    expect(await page.locator('#score').textContent()).toBe('1 of 2 right');

    await page.getByRole('button', { name: 'Practise' }).click();
    await posed(page, 'B');
    expect(errors).toEqual([]);
  });
});
