// Writes the signatures of each built subpath to api/. With --check it fails where they differ instead.
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import {
  CompilerState,
  Extractor,
  ExtractorConfig,
  ExtractorLogLevel,
  type IConfigFile,
} from '@microsoft/api-extractor';
import manifest from '../package.json' with { type: 'json' };

const check = process.argv.includes('--check');
const names = Object.entries(manifest.exports).flatMap(([subpath, targets]) =>
  typeof targets === 'object' ? subpath.slice(2) || 'index' : [],
);
const declarations = names.map((name) => resolve(`dist/${name}.d.ts`));

function configOf(name: string): ExtractorConfig {
  const compilerOptions = { strict: true, target: 'es2022', module: 'preserve', types: ['node'] };
  // Comments are typedoc's to check.
  const quiet = { default: { logLevel: ExtractorLogLevel.None } };
  const configObject: IConfigFile = {
    projectFolder: resolve(),
    mainEntryPointFilePath: `dist/${name}.d.ts`,
    compiler: { overrideTsconfig: { compilerOptions, files: declarations }, skipLibCheck: true },
    apiReport: {
      enabled: true,
      reportFileName: name,
      reportFolder: 'api',
      reportTempFolder: 'node_modules/.cache/api',
      includeForgottenExports: true,
    },
    newlineKind: 'lf',
    messages: { extractorMessageReporting: quiet, tsdocMessageReporting: quiet },
  };
  return ExtractorConfig.prepare({
    configObject,
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
  });
}

mkdirSync('api', { recursive: true });
const orphans = readdirSync('api').filter((file) => !names.includes(file.replace('.api.md', '')));
if (!check) for (const file of orphans) rmSync(`api/${file}`);

const compilerState = CompilerState.create(configOf('index'));
const failed = names.filter((name) => {
  const { succeeded } = Extractor.invoke(configOf(name), {
    compilerState,
    localBuild: !check,
    printApiReportDiff: check,
    messageCallback: (message) => (message.handled = message.logLevel === ExtractorLogLevel.Info),
  });
  return !succeeded;
});

const stale = [...failed.map((name) => `${name}.api.md`), ...(check ? orphans : [])];
if (stale.length > 0) {
  console.error(`Out of date in api/: ${stale.join(', ')}. If the change is meant, run: npm run api`);
  process.exitCode = 1;
}
