import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import type { ServerMessage, StudioState } from '../../src/studio/protocol.js';
import { startCli } from '../support/cli.js';

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'studio-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The built command. Unless `speech` is set, its engine's folder cannot be made, so nothing is downloaded. */
export async function runStudio(flags: string[] = [], { speech = false, env = {} } = {}) {
  const engine = speech ? {} : { SONIC_HAND_SPEECH_DIR: join(import.meta.filename, 'not-a-folder') };
  const cli = startCli(['studio', '--json', '--port', '0', ...flags], { ...engine, ...env });
  const stop = () => (cli.child.kill('SIGTERM'), cli.result);
  onTestFinished(async () => void (await stop()));
  let stdout = '';
  cli.child.stdout.on('data', (text) => (stdout += text));
  await cli.printed('"ready"');
  const url = new URL(JSON.parse(/^.*"ready".*$/m.exec(stdout)![0]).url);
  return { url, stop };
}

/** A page's socket, without the page. */
export async function openTab(url: URL) {
  const socket = new WebSocket(`ws://127.0.0.1:${url.port}/ws${url.search}`);
  onTestFinished(() => socket.terminate());
  const refusals: string[] = [];
  let state: StudioState | undefined;
  socket.on('message', (data) => {
    const message: ServerMessage = JSON.parse(String(data));
    if (message.type === 'state') state = message.state;
    if (message.type === 'refused') refusals.push(message.message);
  });
  await once(socket, 'open');
  return {
    socket,
    refusals,
    send: (message: object) => socket.send(JSON.stringify(message)),
    async until(test: (state: StudioState) => unknown) {
      while (!state || !test(state)) await once(socket, 'message');
      return state;
    },
  };
}
