import { readFile } from 'node:fs/promises';
import { createServer, type Server } from 'node:http';
import { pathOf } from '../server/index.js';
import { refusalOf, type Access } from './guard.js';

type PageFile = readonly [path: string, name: string, type: string];

const FILES: PageFile[] = [
  ['/', 'index.html', 'text/html'],
  ['/assets/main.js', 'main.js', 'text/javascript'],
  ['/assets/worklet.js', '../audio-worklet.js', 'text/javascript'],
  ['/assets/style.css', 'style.css', 'text/css'],
  ['/assets/icon.svg', 'icon.svg', 'image/svg+xml'],
];

export const PRESENTER_FILES: PageFile[] = [
  ['/present', 'present.html', 'text/html'],
  ['/assets/present.css', 'present-style.css', 'text/css'],
];

const HEADERS = {
  // The hand's video is the one thing from elsewhere, and loads only when it is played.
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; media-src http: https:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

/** An HTTP server for the built page, which is not listening yet. */
export async function pageServer(folder: URL, access: Access, more: PageFile[] = []): Promise<Server> {
  const files = new Map<string, { type: string; body: Buffer }>();
  for (const [path, name, type] of [...FILES, ...more])
    files.set(path, { type, body: await readFile(new URL(name, folder)) });

  return createServer((request, response) => {
    const send = (status: number, body: string | Buffer, type = 'text/plain'): void =>
      void response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` }).end(body);
    const refusal = refusalOf(request, access);
    const file = files.get(pathOf(request));
    if (refusal) send(refusal.status, refusal.message);
    else if (request.method !== 'GET' && request.method !== 'HEAD')
      send(405, 'Only GET and HEAD are served.');
    else if (file) send(200, file.body, file.type);
    else send(404, 'There is no such page.');
  });
}
