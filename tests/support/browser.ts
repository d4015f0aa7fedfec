import { build } from 'esbuild';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { program } from './needs.js';

interface PageOptions {
  /** A WAV file that plays once as the microphone. Without it there is no microphone. */
  fakeMicrophone?: string;
  viewport?: { width: number; height: number };
  args?: string[];
}

// The address bar's pages take over half of the CPU of a launch. Naming them replaces Playwright's own list, so the
// second group repeats its entries that keep the browser quiet and off the network.
const UNUSED_FEATURES = [
  'WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,PreloadTopChromeWebUI,InitialWebUI,WebUIReloadButton,SpareRendererForSitePerProcess',
  'MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,AimEnabled,PreconnectToSearch,HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,LensOverlay,PaintHolding,DestroyProfileOnBrowserClose',
];

/** A page in the system's Chromium, which can reach only loopback. It closes when the test ends. */
export async function openPage({ fakeMicrophone, viewport, args = [] }: PageOptions = {}) {
  const microphone = [
    '--use-fake-ui-for-media-stream',
    '--use-fake-device-for-media-stream',
    `--use-file-for-fake-audio-capture=${fakeMicrophone}%noloop`,
  ];
  const browser = await chromium.launch({
    executablePath: program('chromium'),
    args: [
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
      '--no-proxy-server',
      `--disable-features=${UNUSED_FEATURES.join()}`,
      '--enable-unsafe-swiftshader',
      ...(fakeMicrophone ? microphone : []),
      ...args,
    ],
  });
  onTestFinished(() => browser.close());
  // The tests make their own certificates.
  const page = await (await browser.newContext({ viewport, ignoreHTTPSErrors: true })).newPage();
  page.setDefaultTimeout(60_000);
  const errors: Error[] = [];
  page.on('pageerror', (error) => errors.push(error));
  return { page, errors };
}

/**
 * Bundles a module against the built package, as a user would, and serves a page that runs it. Gives its URL.
 * `files` are more scripts, by path.
 */
export async function serveBundle(
  source: string,
  headers: Record<string, string> = {},
  files: Record<string, string> = {},
) {
  const { outputFiles } = await build({
    stdin: { contents: source, resolveDir: process.cwd() },
    tsconfigRaw: '{}',
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    logLevel: 'error',
  });
  const server = createServer(({ url }, response) => {
    const script = url === '/main.js' ? outputFiles[0]!.text : files[url!];
    response.writeHead(200, { 'content-type': script ? 'text/javascript' : 'text/html', ...headers });
    response.end(script ?? '<!doctype html><body><script type="module" src="/main.js"></script>');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}
