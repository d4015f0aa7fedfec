// A React page that talks straight to Bedrock: npx tsx examples/react-chat/serve.ts [--identity-pool ID]
// This only serves the page. No audio passes through it.
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { context } from 'esbuild';
import { BedrockEmulator, type ScriptStep, type ScriptTurn } from 'sonic-hand/emulators';

const { values } = parseArgs({ options: { 'identity-pool': { type: 'string' } } });
const identityPoolId = values['identity-pool'];

/** What the emulator does in place of a model. It cannot understand speech, so any sound asks for the time. */
function script({ text, typed, injected }: ScriptTurn): ScriptStep | undefined {
  if (injected?.kind === 'result') return { assistant: `It is ${String(injected.result.time)}.` };
  if (injected) return undefined; // The emulator answers the session's other turns.

  if (typed && !/time/i.test(text)) return { assistant: 'I am a script. Ask me for the time.' };
  return {
    user: typed ? text : '(a sound)',
    tools: [{ name: 'get_time' }],
    assistant: ([result]) => `It is ${String(result?.time)}.`,
  };
}

/** In your app the token comes from a sign-in page. Never ship one in a bundle. */
function logins(): Record<string, string> {
  const token = process.env.ID_TOKEN ?? '';
  const claims = Buffer.from(token.split('.')[1] ?? '', 'base64url').toString();
  if (!claims) throw new Error("With --identity-pool, set ID_TOKEN to a signed-in user's ID token.");
  const { iss } = JSON.parse(claims) as { iss: string };
  return { [iss.replace('https://', '')]: token };
}

const emulator = identityPoolId
  ? undefined
  : await BedrockEmulator.start({ script, timing: 'real', record: false });
const folder = fileURLToPath(new URL('.', import.meta.url));
const bundler = await context({
  entryPoints: { app: `${folder}app.tsx`, chat: `${folder}../chat.css` },
  outdir: folder,
  write: false,
  bundle: true,
  logLevel: 'error',
  format: 'esm',
  // Without our tsconfig, "sonic-hand" is the built package, as it would be in your app.
  tsconfigRaw: { compilerOptions: { jsx: 'react-jsx' } },
  define: { SETTINGS: JSON.stringify(emulator?.clientOptions ?? { identityPoolId, logins: logins() }) },
});
const { port } = await bundler.serve({ host: '127.0.0.1', port: 0, servedir: folder });

console.log(
  emulator ? 'The model is scripted. Add --identity-pool ID for Nova Sonic.' : 'The model is Nova Sonic.',
);
console.log(`Open http://127.0.0.1:${port}/`);
