import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { BrokerEmulator, ManualClock } from 'sonic-hand/emulators';
import { describe, expect, it } from 'vitest';
import { readLiveFlags } from '../../src/cli/live-flags.js';
import { LocalPipeline } from '../../src/cli/local-pipeline/local-pipeline.js';
import { tempFolder } from '../pipeline/edge-fixture.js';
import { runCli } from '../support/cli.js';
import { until } from '../support/session.js';

async function fileWith(content: string | Buffer) {
  const file = join(await tempFolder(), 'words.txt');
  await writeFile(file, content);
  return file;
}

describe('a word list', () => {
  it.each([
    ['lines', 'magma\nRing of Fire\nReykjavík\n1,350\n'],
    ['Windows lines after a mark', '\uFEFFmagma\r\n\r\nRing of Fire \r\nReykjavík\r\n1,350'],
    ['UTF-16', Buffer.from('\uFEFFmagma\nRing of Fire\nReykjavík\n1,350', 'utf16le')],
    ['Windows-1252', Buffer.from('magma\nRing of Fire\nReykjavík\n1,350', 'latin1')],
    ['commas', 'magma, Ring of Fire,Reykjavík, 1,350'],
    ["a spreadsheet's export", 'sep=;\nWord;;\n"magma";;\n"Ring of Fire";Reykjavík;"1,350"\n'],
    ['bullets and comments', '# Terms\n- magma # hot\n• Ring of Fire\n3. Reykjavík\n4) 1,350'],
    ['notes and slashes', 'magma (hot)\nRing of Fire/Reykjavík\n1,350'],
    ['JSON', '["magma", "Ring of Fire", "Reykjavík", "1,350"]'],
  ])('is read from %s', async (_, content) => {
    const live = await readLiveFlags({ live: true, words: await fileWith(content) });
    expect(live?.words).toEqual(['magma', 'Ring of Fire', 'Reykjavík', '1,350']);
  });

  it('of one line may have spaces between its words', async () => {
    const live = await readLiveFlags({ live: true, never: await fileWith('magma lava') });
    expect(live?.never).toEqual(['magma lava', 'magma', 'lava']);
  });

  it.each([
    ['', /has no words/],
    ['magm*', /each form/],
    ['PK\x03\x04', /not plain text/],
    ['{\\rtf1 magma}', /not plain text/],
  ])('that holds %j is refused', async (content, message) => {
    await expect(readLiveFlags({ live: true, words: await fileWith(content) })).rejects.toThrow(message);
  });

  it.each([[['--words', 'a.txt']], [['--live', '--never', 'missing.txt']]])(
    'is wrong usage in %j',
    async (flags) => {
      expect((await runCli(['sign', '--text', 'hi', ...flags])).status).toBe(2);
    },
  );
});

it('sign --live captions a sentence, and spells its key word', async () => {
  const never = await fileWith('damn');
  const { status, stdout } = await runCli([
    'sign',
    '--live',
    '--never',
    never,
    '--fast',
    '--json',
    '--text',
    'See damn Etna.',
  ]);
  const lines = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(status).toBe(0);
  expect(lines[1]).toEqual({ type: 'caption', text: 'See *** Etna.', words: ['Etna'] });
  expect(lines.at(-1)).toMatchObject({ type: 'signed', signed: 'ETNA' });
});

describe('with a hand that does not answer', () => {
  async function start(live?: object) {
    const clock = new ManualClock();
    const events: any[] = [];
    const broker = await BrokerEmulator.start();
    const options = { remote: true, broker: broker.url, device: 'hand-1', listen: false, clock, live };
    const signal = new AbortController().signal;
    const pipeline = await LocalPipeline.start({
      ...options,
      signal,
      onEvent: (event) => events.push(event),
    });
    const of = (type: string) => events.filter((event) => event.type === type);
    return { clock, pipeline, of, [Symbol.asyncDispose]: () => pipeline.close().then(() => broker.close()) };
  }

  it('a microphone is still heard, and its speaker is told the lag and of --live', async () => {
    await using run = await start();
    await run.pipeline.sendLive((async function* () {})());
    for (let count = 1; count <= 12; count++) {
      await run.pipeline.sendText(`sentence ${count}`);
      await until(() => run.of('sentence').length === count);
      await run.clock.advance(2000);
    }
    expect(run.of('warning').at(-1).message).toMatch(/20 s behind, with 11 to sign.*--live/);
  });

  it('captions go on', async () => {
    await using run = await start({});
    await run.pipeline.sendText('See Etna.');
    await until(() => run.of('sentence')[0]);
    await run.clock.advance(31_000);
    await run.pipeline.sendText('Good.');
    expect((await until(() => run.of('caption')[1])).text).toBe('Good.');
    expect(run.of('unsigned')).toHaveLength(1);
  });
});
