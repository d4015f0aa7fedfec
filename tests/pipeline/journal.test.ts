import { readFileSync } from 'node:fs';
import { readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { parseJournal } from '../../src/pipeline/journal/format.js';
import { Journal } from '../../src/pipeline/journal/journal.js';
import { edgeFixture, next, tempFolder } from './edge-fixture.js';

/** Every record and field of version 1. Every release must read this, so it is never edited. */
const VERSION_1 = `{"format":"sonic-hand-journal","version":1}
{"type":"add","id":"a","sentence":"one","receivedAt":1700000000000}
{"type":"add","id":"b","sentence":"two","ts":1700000000,"sender":"s","seq":4,"receivedAt":1700000000001,"faults":1}
{"type":"next","sender":"s","seq":4}
{"type":"end","id":"a"}
{"type":"add","id":"c","sentence":"café 好","receivedAt":1700000000002}
`;

async function saved(content: string | Uint8Array) {
  const folder = await tempFolder();
  const path = join(folder, 'journal.jsonl');
  await writeFile(path, content);
  return { folder, path };
}

async function reopened(folder: string, warn = vi.fn()) {
  const journal = await Journal.open(folder, { warn, debug() {} });
  await journal.close();
  return journal.state;
}

const texts = ({ pending }: Journal['state']) => [...pending.values()].map(({ sentence }) => sentence);

describe('the journal', () => {
  it('has a record in its file as soon as it is handed over, and only once', async () => {
    const { folder, path } = await saved('');
    const journal = await Journal.open(folder);
    void journal.write({ type: 'end', id: 'a' });
    expect(journal.handOver()).toBeUndefined();
    const atOnce = readFileSync(path, 'utf8');
    await journal.close();
    expect([atOnce.split('\n')[1], await readFile(path, 'utf8')]).toEqual([
      '{"type":"end","id":"a"}',
      atOnce,
    ]);
  });

  it.each([
    ['as written', VERSION_1],
    ['saved on Windows', Buffer.from(`\uFEFF${VERSION_1.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['with zeros from a power cut', VERSION_1 + '\0'.repeat(4096)],
  ])('reads version 1 %s', async (_, content) => {
    const { folder } = await saved(content);
    await reopened(folder);
    const state = await reopened(folder);
    expect([...state.records()]).toEqual([
      { type: 'end', id: 'a' },
      { type: 'next', sender: 's', seq: 4 },
      {
        type: 'add',
        id: 'b',
        sentence: 'two',
        ts: 1700000000,
        sender: 's',
        seq: 4,
        receivedAt: 1700000000001,
        faults: 1,
      },
      { type: 'add', id: 'c', sentence: 'café 好', receivedAt: 1700000000002 },
    ]);
  });

  it('has an agent sign what version 1 left unsigned, and know what it had signed', async () => {
    const { stateDir, start, send } = await edgeFixture();
    await writeFile(join(stateDir, 'journal.jsonl'), VERSION_1);
    const { events } = await start();
    expect(await next(events, 'status', 2)).toMatchObject([{ signed: 'TWO' }, { signed: 'CAFE' }]);
    await send({ id: 'a', sentence: 'one' });
    expect(await next(events, 'duplicate')).toMatchObject([{ sentenceId: 'a' }]);
  });

  it('reads accents that an editor saved as Windows-1252', () => {
    const { state } = parseJournal(Buffer.from(VERSION_1.replace(' 好', ''), 'latin1'), 'journal');
    expect(texts(state)).toEqual(['two', 'café']);
  });

  it('drops a last record that is cut at any byte', () => {
    const record = Buffer.from('{"type":"add","id":"d","sentence":"né 好","receivedAt":1}');
    for (let length = 0; length < record.length; length++) {
      const bytes = Buffer.concat([Buffer.from(VERSION_1), record.subarray(0, length)]);
      const { state, damaged } = parseJournal(bytes, 'journal');
      expect([texts(state), damaged]).toEqual([['two', 'café 好'], []]);
    }
  });

  it('appends after a torn record', async () => {
    const { folder } = await saved(`${VERSION_1}{"type":"ad`);
    const journal = await Journal.open(folder);
    await journal.write({ type: 'end', id: 'b' });
    await journal.close();
    expect(texts(await reopened(folder))).toEqual(['café 好']);
  });

  it('reads past a damaged line, warns, and keeps a copy', async () => {
    const content = VERSION_1.replace('"two"', '"tw');
    const { folder, path } = await saved(content);
    const warn = vi.fn();
    expect(texts(await reopened(folder, warn))).toEqual(['café 好']);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('line 3'));
    expect(await readFile(`${path}.damaged`, 'utf8')).toBe(content);
  });

  const HEADER_LENGTH = VERSION_1.indexOf('\n');
  it.each([
    ['all of it', 0, VERSION_1.length, []],
    ['its first line', 0, HEADER_LENGTH, ['two', 'café 好']],
    ['the end of its first line', 20, HEADER_LENGTH + 1, ['two', 'café 好']],
    ['its start, to the middle of a record', 0, VERSION_1.indexOf('two'), ['café 好']],
  ])('opens with zeros in place of %s, warns, and keeps a copy', async (_, from, to, left) => {
    const content = Buffer.from(VERSION_1).fill(0, from, to === VERSION_1.length ? undefined : to);
    const { folder, path } = await saved(content);
    const warn = vi.fn();
    expect(texts(await reopened(folder, warn))).toEqual(left);
    expect(await readFile(`${path}.damaged`)).toEqual(content);
    await reopened(folder, warn);
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('journal.jsonl.damaged'));
  });

  it.each([
    [VERSION_1.replace('"version":1', '"version":4'), /version 4.*Upgrade/],
    ['SQLite format 3\0\0', /not a sonic-hand journal/],
    ['Dear diary', /not a sonic-hand journal/],
  ])('refuses a newer or foreign file, untouched', async (content, message) => {
    const { folder, path } = await saved(content);
    await expect(Journal.open(folder)).rejects.toThrow(message);
    expect(await readFile(path, 'utf8')).toBe(content);
    expect(await readdir(folder)).toEqual(['journal.jsonl']);
  });

  it('stays small, and keeps what is pending', async () => {
    const { folder, path } = await saved(VERSION_1);
    const journal = await Journal.open(folder);
    for (let n = 1; n <= 20_000; n++) {
      void journal.write({ type: 'add', id: `${n}`, sentence: 'x'.repeat(200), receivedAt: n });
      const written = journal.write({ type: 'end', id: `${n}` });
      if (n % 200 === 0)
        expect(await written.then(() => stat(path)).then(({ size }) => size)).toBeLessThan(320_000);
    }
    await journal.close();
    const state = await reopened(folder);
    expect(texts(state)).toEqual(['two', 'café 好']);
    expect([state.ended.size, state.ended.has('20000')]).toEqual([4096, true]);
  });

  it.each(['short', 'long'.repeat(40)])(
    'has one user at a time, whatever the length of its path',
    async (name) => {
      const folder = join(await tempFolder(), name);
      const first = await Journal.open(folder);
      await expect(Journal.open(folder)).rejects.toMatchObject({ code: 'busy' });
      await first.close();
      const race = await Promise.allSettled([1, 2, 3].map(() => Journal.open(folder)));
      const winners = race.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
      expect(winners.length).toBeLessThanOrEqual(1);
      await winners[0]?.close();
      await reopened(folder);
      expect(await readdir(folder)).toEqual(['journal.jsonl']);
    },
  );
});
