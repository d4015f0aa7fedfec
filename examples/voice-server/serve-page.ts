import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { fileURLToPath } from 'node:url';

let script: Promise<string> | undefined;

/** Stands in for your web server and bundler. The page is built when first asked for, so a container needs neither. */
export async function servePage({ url }: IncomingMessage, response: ServerResponse): Promise<void> {
  if (url === '/') {
    const html = await readFile(new URL('index.html', import.meta.url));
    response.writeHead(200, { 'content-type': 'text/html' }).end(html);
  } else if (url === '/page.js') {
    const code = await (script ??= bundle());
    response.writeHead(200, { 'content-type': 'text/javascript' }).end(code);
  } else {
    response.writeHead(404).end();
  }
}

async function bundle(): Promise<string> {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL('page.ts', import.meta.url))],
    bundle: true,
    format: 'esm',
    write: false,
    // Without our tsconfig, "sonic-hand" is the built package, as it would be in your app.
    tsconfigRaw: {},
  });
  return outputFiles.map(({ text }) => text).join('');
}
