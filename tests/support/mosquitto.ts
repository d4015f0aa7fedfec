import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import type { Certificates } from './certificates.js';
import { program } from './needs.js';

/** A loopback port on which nothing listens. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Starts a real Mosquitto on a loopback port. With `tls`, it demands a client certificate. */
export async function startMosquitto({
  anonymous = true,
  tls,
}: { anonymous?: boolean; tls?: Certificates['server'] } = {}) {
  const port = await freePort();
  const folder = await mkdtemp(join(tmpdir(), 'mosquitto-'));
  const config = join(folder, 'mosquitto.conf');
  const lines = [`listener ${port} 127.0.0.1`, `allow_anonymous ${anonymous}`, 'set_tcp_nodelay true'];
  // Started by root, it would otherwise become a user that cannot read the folder.
  if (tls) lines.push('require_certificate true', `user ${userInfo().username}`);
  for (const [name, pem] of Object.entries(tls ?? {})) {
    await writeFile(join(folder, name), pem);
    lines.push(`${name}file ${join(folder, name)}`);
  }
  await writeFile(config, `${lines.join('\n')}\n`);
  let stop = await launch(config);
  return {
    url: `${tls ? 'mqtts' : 'mqtt'}://127.0.0.1:${port}`,
    /** Starts it again on the same port. It forgets its sessions and retained messages. */
    async restart(whileDown?: () => Promise<void>) {
      await stop();
      await whileDown?.();
      stop = await launch(config);
    },
    async [Symbol.asyncDispose]() {
      await stop();
      await rm(folder, { recursive: true });
    },
  };
}

/** Resolves, once Mosquitto runs, to a function that ends it. */
async function launch(config: string) {
  const child = spawn(program('mosquitto')!, ['-c', config], { stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  await new Promise<void>((resolve, reject) => {
    let log = '';
    child.stderr.on('data', (text) => / running/.test((log += text)) && resolve());
    exited.then(() => reject(new Error(`Mosquitto did not start: ${log}`)), reject);
  });
  return async () => {
    child.kill();
    await exited;
  };
}
