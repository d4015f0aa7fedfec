import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFile, writeFile } from 'node:fs/promises';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { promisify } from 'node:util';
import { iotCredentials, IotDevice } from 'sonic-hand/iot';
import { expect, it, onTestFinished } from 'vitest';
import { isTransient } from '../../src/pipeline/index.js';
import { tempFolder } from '../pipeline/edge-fixture.js';
import { describeWith, program } from '../support/needs.js';

const AUTHORITY =
  '[ca]\ndefault_ca=own\n[own]\ndatabase=index\nnew_certs_dir=.\nrand_serial=yes\ndefault_md=sha256\npolicy=any\n[any]\ncommonName=supplied\n';

/** A loopback TLS server whose self-signed certificate is valid only in this year. */
async function serverValidIn(year: number) {
  const cwd = await tempFolder();
  const openssl = (args: string) => promisify(execFile)(program('openssl')!, args.split(' '), { cwd });
  await writeFile(join(cwd, 'config'), AUTHORITY);
  await writeFile(join(cwd, 'index'), '');
  await openssl(
    'req -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -subj /CN=localhost -out csr',
  );
  await openssl(
    `ca -batch -notext -config config -selfsign -keyfile key -in csr -out cert -startdate ${year}0101000000Z -enddate ${year}1231000000Z`,
  );
  const [cert, key] = [await readFile(join(cwd, 'cert'), 'utf8'), await readFile(join(cwd, 'key'), 'utf8')];
  const server = createServer({ cert, key });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { host: `127.0.0.1:${(server.address() as AddressInfo).port}`, tls: { cert, key, ca: cert } };
}

describeWith(['openssl'], "a clock outside a certificate's dates", () => {
  async function brokerError(year: number) {
    const { host, tls } = await serverValidIn(year);
    return IotDevice.connect({ url: `mqtts://${host}`, tls, device: 'hand-1' }).catch((error) => error);
  }

  it('is named if it is too early for the broker, and the edge command tries again', async () => {
    const error = await brokerError(2099);
    expect(error.message).toMatch(/CERT_NOT_YET_VALID.*clock says 20\d\d-/);
    expect(error.retryable).toBe(true);
    expect(isTransient(error)).toBe(true);
  });

  it('is named beside the certificate if it is too late for the broker', async () => {
    const error = await brokerError(2001);
    expect(error.message).toMatch(/CERT_HAS_EXPIRED.*clock says.*renew/);
    expect(error.code).toBe('credentials');
  });

  it('is named if it is too early for the credentials provider', async () => {
    const { host, tls } = await serverValidIn(2099);
    const error = await iotCredentials({ endpoint: host, roleAlias: 'videos', ...tls })().catch(
      (caught) => caught,
    );
    expect(error.message).toContain('clock says');
    expect(isTransient(error)).toBe(true);
  });
});
