import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { BrokerEmulator } from 'sonic-hand/emulators';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { readCertificates } from '../../src/cli/certificates.js';
import { makeCertificates } from '../support/certificates.js';
import { runCli } from '../support/cli.js';
import { describeWith } from '../support/needs.js';

describeWith(['openssl'], 'certificate files', () => {
  let folder: string, hand: Record<'cert' | 'key' | 'ca', string>, server: typeof hand;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'certificates-'));
    const made = await makeCertificates();
    const files = (name: 'client' | 'server') => ({
      cert: saved(made[name].cert, `${name}.crt`),
      key: saved(made[name].key, `${name}.key`),
      ca: saved(made.ca, 'ca.pem'),
    });
    [hand, server] = [files('client'), files('server')];
  });
  afterAll(() => rmSync(folder, { recursive: true }));
  const saved = (contents: string | Buffer, name = 'saved.pem') => {
    writeFileSync(join(folder, name), contents);
    return join(folder, name);
  };

  it('sign in to a broker that demands them, by --endpoint and by --broker', async () => {
    await using broker = await BrokerEmulator.start();
    const tls = {
      cert: readFileSync(server.cert),
      key: readFileSync(server.key),
      ca: readFileSync(hand.ca),
    };
    const front = createServer({ ...tls, requestCert: true }, (socket) =>
      pipeline(socket, connect(Number(new URL(broker.url).port), '127.0.0.1'), socket, () => {}),
    );
    await once(front.listen(0, '127.0.0.1').unref(), 'listening');
    const host = `127.0.0.1:${(front.address() as AddressInfo).port}`;
    const files = ['--cert', hand.cert, '--key', hand.key, '--ca', hand.ca];
    for (const where of [`--endpoint=${host}`, `--broker=mqtts://${host}`]) {
      const { objects, stderr } = await runCli(['sign', '--text', 'hi', '--fast', '--json', where, ...files]);
      expect(objects('signed'), stderr).toMatchObject([{ signed: 'HI' }]);
    }
    front.close();
  });

  it('are named when they are swapped, mismatched, missing or damaged', async () => {
    const refusal = (change: object) => expect(readCertificates({ ...hand, ...change })).rejects;
    await refusal({ cert: hand.key, key: hand.cert }).toThrow(/^--cert .* holds a private key.*swapped/);
    await refusal({ cert: hand.ca, ca: hand.cert }).toThrow(/does not belong.*as --ca/);
    await refusal({ ca: hand.cert }).toThrow(/device's own certificate/);
    await refusal({ key: server.key }).toThrow(/does not belong/);
    await refusal({ ca: join(folder, 'none') }).toThrow(/^--ca .*ENOENT/);
    await refusal({ cert: saved('<html>') }).toThrow(/no whole certificate/);
    await refusal({ key: saved(readFileSync(hand.key, 'utf8').replace(/\n.*/, '')) }).toThrow(/damaged/);
  });

  it('are read as Windows saves them, and as people paste them', async () => {
    const pem = readFileSync(hand.cert, 'utf8');
    const pasted = Buffer.from(`\uFEFF${pem.replaceAll('\n', ' \r\n\r\n  ')}`, 'utf16le');
    expect((await readCertificates({ ca: saved(pasted) })).ca).toBe(pem);
  });
});
