import { ESLint } from 'eslint';
import { expect, test } from 'vitest';

const eslint = new ESLint();

async function breaksLayers(filePath: string, code: string) {
  const [result] = await eslint.lintText(code, { filePath });
  return result!.messages.some(({ ruleId }) => ruleId === 'no-restricted-syntax');
}

test.each([
  ['a row above, through its index', "export * from '../audio/index.js';", false],
  ['a row above, past its index', "export * from '../audio/pcm.js';", true],
  ['its own row', "export * from '../speech/index.js';", true],
  ['a row below', "import '../pipeline/index.js';", true],
  ['a row below, on use', "await import('../pipeline/index.js');", true],
  ['the package itself', "import 'sonic-hand/audio';", true],
])('the layer rule judges an import from %s', async (_, code, refused) => {
  expect(await breaksLayers('src/sonic/probe.js', code)).toBe(refused);
});

test.each([
  ['a sibling with the name of a layer', "export * from '../sonic/script.js';", false],
  ['a row above, through its index', "export * from '../../../sonic/index.js';", false],
  ['a row above, past its index', "export * from '../../../sonic/stream.js';", true],
  ['its own row', "export * from '../../../server/index.js';", true],
])('in a subfolder, the layer rule judges an import from %s', async (_, code, refused) => {
  expect(await breaksLayers('src/emulators/bedrock/converse/probe.js', code)).toBe(refused);
});
