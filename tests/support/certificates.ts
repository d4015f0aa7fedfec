import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { program } from './needs.js';

/** Makes an authority with openssl, and a certificate from it for a loopback server and for a client, as PEM text. */
export async function makeCertificates() {
  const cwd = await mkdtemp(join(tmpdir(), 'certificates-'));
  const openssl = (args: string) => promisify(execFile)(program('openssl')!, args.split(' '), { cwd });
  const read = (name: string) => readFile(join(cwd, name), 'utf8');
  const request = (name: string) =>
    `req -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout ${name}.key -subj /CN=${name}`;
  const issue = async (name: string, serial: number) => {
    await openssl(`${request(name)} -out ${name}.csr`);
    await openssl(
      `x509 -req -in ${name}.csr -CA ca.pem -CAkey ca.key -set_serial ${serial} -days 2 -extfile names -out ${name}.pem`,
    );
    return { cert: await read(`${name}.pem`), key: await read(`${name}.key`), ca: await read('ca.pem') };
  };
  try {
    await writeFile(join(cwd, 'names'), 'subjectAltName=DNS:localhost,IP:127.0.0.1\n');
    await openssl(`${request('ca')} -x509 -days 2 -out ca.pem`);
    return { ca: await read('ca.pem'), server: await issue('server', 1), client: await issue('client', 2) };
  } finally {
    await rm(cwd, { recursive: true });
  }
}

export type Certificates = Awaited<ReturnType<typeof makeCertificates>>;
