import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { defineConfig, type Options } from 'tsup';
import manifest from './package.json' with { type: 'json' };
import { notices } from './scripts/notices.js';
import { WORKLET_SOURCE } from './src/audio/worklet-source.js';

type SourcePlugin = NonNullable<Options['esbuildPlugins']>[number];
type OutputPlugin = NonNullable<Options['plugins']>[number];

/** The source file of each public subpath that has the given export condition. */
function entries(condition: 'import' | 'browser'): Record<string, string> {
  const names = Object.entries(manifest.exports)
    .filter(([, targets]) => typeof targets === 'object' && condition in targets)
    .map(([subpath]) => subpath.slice(2) || 'index');
  return Object.fromEntries(names.map((name) => [name, `src/entries/${name}.ts`]));
}

/** In the browser build, `x.browser.ts` stands in for the `x.ts` beside it. */
const browserTwins: SourcePlugin = {
  name: 'browser-twins',
  setup(build) {
    build.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const twin = path.replace(/\.ts$/, '.browser.ts');
      return existsSync(twin) ? { contents: await readFile(twin), loader: 'ts' } : undefined;
    });
  },
};

/** ESM has no `require`, so bundled CommonJS gets Node's modules through an import. */
const requireByImport: SourcePlugin = {
  name: 'require-by-import',
  setup(build) {
    const namespace = 'required';
    build.onResolve({ filter: /^[^.]/ }, ({ kind, path }) =>
      kind === 'require-call' && isBuiltin(path) ? { path, namespace } : undefined,
    );
    build.onLoad({ filter: /./, namespace }, ({ path }) => ({
      contents: `import imported from '${path}'; module.exports = imported;`,
    }));
  },
};

/** Builds the text that browsers otherwise load from a Blob, in place of the module that holds it. */
const workletText: SourcePlugin = {
  name: 'worklet-text',
  setup: (build) => build.onLoad({ filter: /worklet-source\.ts$/ }, () => ({ contents: WORKLET_SOURCE })),
};

/**
 * esbuild imports some chunks only for their side effects. Ours have none, so a user's bundler would drop each
 * such import with a warning.
 */
const noBareImports: OutputPlugin = {
  name: 'no-bare-imports',
  renderChunk: (code) => ({ code: code.replace(/^import "\.\/chunk-\w+\.js";\n/gm, '') }),
};

/** The optional peers that have no CommonJS build. */
const ESM_ONLY = /^(@audio\/|libopus-wasm$|three$)/;

/**
 * Jest refuses `import()` in CommonJS, so that build calls `require`. esbuild would move the call into a callback,
 * out of the `try` that lets a user's bundler pass over an absent peer.
 */
const requireOnUse: OutputPlugin = {
  name: 'require-on-use',
  renderChunk: (code) => ({
    code: `${code.replace(/\bimport\(\s*("[^"]+")\s*\)/g, (call, name: string) =>
      ESM_ONLY.test(name.replace(/"|\\\n/g, '')) ? call : ` __asImport(require(${name}))`,
    )}async function __asImport(exports) { return { ...exports, default: exports }; }\n`,
  }),
};

const plugins = [noBareImports];
const node: Options = {
  target: 'node20',
  removeNodeProtocol: false,
  esbuildPlugins: [notices],
  silent: true,
};

/** A web page, with everything that it imports, so that it needs no network. */
function page(name: string, folder: string, more: Record<string, string> = {}): Options {
  return {
    format: 'esm',
    entry: {
      main: `${folder}/main.ts`,
      style: `${folder}/style.css`,
      index: `${folder}/index.html`,
      icon: 'src/studio/page/icon.svg',
      ...more,
    },
    outDir: `dist/${name}`,
    platform: 'browser',
    noExternal: [/./],
    splitting: false,
    minify: true,
    loader: { '.html': 'copy', '.svg': 'copy' },
    esbuildPlugins: [browserTwins, notices],
    silent: true,
  };
}

export default defineConfig([
  {
    ...node,
    format: 'esm',
    entry: { ...entries('import'), cli: 'src/cli/main.ts' },
    plugins,
    esbuildPlugins: [requireByImport, notices],
  },
  // Nearly all of it is a compiler, which nobody reads.
  {
    ...node,
    format: 'esm',
    entry: { 'typescript-hooks': 'src/studio/dev/typescript-hooks.ts' },
    minify: true,
  },
  {
    ...node,
    format: 'cjs',
    entry: entries('import'),
    plugins: [requireOnUse],
    shims: true,
    // A second copy of the library, so it is kept small. Names stay, for stack traces.
    minifyWhitespace: true,
    minifySyntax: true,
    esbuildOptions: (options) => void (options.lineLimit = 120),
  },
  {
    format: 'esm',
    entry: entries('browser'),
    outDir: 'dist/browser',
    platform: 'browser',
    esbuildPlugins: [browserTwins],
    plugins,
    silent: true,
  },
  {
    format: 'esm',
    entry: { 'audio-worklet': 'src/audio/worklet-source.ts' },
    platform: 'browser',
    esbuildPlugins: [workletText],
    silent: true,
  },
  page('studio', 'src/studio/page', {
    present: 'src/studio/page/presenter/present.html',
    'present-style': 'src/studio/page/presenter/style.css',
  }),
  page('dev', 'src/studio/dev/page'),
  // Declarations take most of the build's time, and running the code does not need them.
  ...(process.env.SKIP_TYPES
    ? []
    : [{ format: ['esm', 'cjs'], entry: entries('import'), dts: { only: true }, silent: true } as Options]),
]);
