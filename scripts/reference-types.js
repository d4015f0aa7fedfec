// Has each built declaration file ask for the types that it needs, so that a user's tsconfig.json need not.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';

const NEEDS = [
  [/AsyncDisposable|Symbol\.asyncDispose/, 'lib="esnext.disposable"'],
  // The AWS SDK's declarations use Node's types without asking for them.
  [/^import .*'(node:|@aws-sdk\/)/m, 'types="node"'],
];

for (const name of readdirSync('dist').filter((name) => /\.d\.c?ts$/.test(name))) {
  const text = readFileSync(`dist/${name}`, 'utf8');
  const references = NEEDS.filter(([use]) => use.test(text)).map(([, need]) => `/// <reference ${need} />\n`);
  writeFileSync(`dist/${name}`, references.join('') + text);
}
