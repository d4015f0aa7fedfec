// Follows each tutorial as written. The words after a fence say what its block is:
//
//   ts, tsx or html, with title="FILE"   a file to write; with `generated`, one that must already be so
//   diff title="FILE"                    a change to a file
//   sh                                   commands; with `keep-running`, a server, on the port that the page shows
//   text output                          all that the commands printed, where `...` stands for any lines
//   text page, with click= or type=      lines that the web page then shows; it must also speak, unless `silent`
//                                        with then=PATH, that page of the same site must show them too
//   real                                 the last step, which needs an account or a hand: compiled, and never run
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { read } from './pages.js';
import { Project } from './project.js';
import { blocksOf } from './tutorial-blocks.js';
import { Reader } from './tutorial-reader.js';

const project = new Project();
beforeAll(() => project.install());
afterAll(() => project.remove());

test.each(readdirSync('docs/tutorials'))('a reader can follow %s', async (name) => {
  const markdown = read(join('docs/tutorials', name));
  const blocks = blocksOf(markdown);
  const lastStep = blocks.at(-1)!.step;
  expect(blocks.filter(({ kind }) => kind.endsWith(' real'))).toEqual(
    blocks.filter(({ step }) => step === lastStep),
  );
  expect(markdown.split(lastStep).at(-1)).toContain('(../status.md)');

  const reader = new Reader(project.tarball);
  for (const block of blocks) {
    await reader.follow(block).catch((cause) => {
      throw new Error(`The block at ${name}:${block.line} failed.`, { cause });
    });
  }
  await reader.typeCheck();
});

test('with no package.json, init writes a project that installs, passes its checks and answers aloud', async () => {
  const reader = new Reader(project.tarball);
  await project.run('npx', 'sonic-hand', 'init', reader.dir);
  const steps = [
    '```sh\nnpm install\nnpm run typecheck\nnpm test\n```',
    '```text output\n...\n      Tests  1 passed (1)\n...\n```',
    '```sh keep-running\nnpm run dev\n```',
    '```text output\n...\nopen      http://127.0.0.1:7447/  (Ctrl-C stops)\n...\n```',
    'Click Microphone.',
    '```text page click="Microphone"\nIt hears and speaks English\nget_weather\nIt is 21 degrees in Paris.\n```',
  ];
  for (const block of blocksOf(steps.join('\n\n'))) await reader.follow(block);
});
