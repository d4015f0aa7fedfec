import { writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { inspect } from 'node:util';
import { systemCode } from '../../core/index.js';
import type { SessionOptions } from '../../sonic/index.js';
import { toJson } from '../../tools/index.js';
import type { Exchange, RecordedCall } from './recording.js';

const MAX_SHOWN_OUTPUT = 200;
/** What a test must not take from the agent, since it would reach AWS or the user's store. */
const OUTSIDE = ['client', 'profile', 'useFipsEndpoint', 'useDualstackEndpoint', 'memory'] as const;

/** Writes a conversation as a Vitest file beside the agent's, under a name that is free. Returns its path. */
export async function saveTest(
  agentPath: string,
  agent: SessionOptions,
  exchanges: Exchange[],
): Promise<string> {
  const source = testSource(`./${basename(agentPath).replace(/\.(m?)ts$/, '.$1js')}`, agent, exchanges);
  for (let number = 1; ; number++) {
    const path = join(dirname(agentPath), `conversation-${number}.test.ts`);
    try {
      await writeFile(path, source, { flag: 'wx' });
      return path;
    } catch (error) {
      if (systemCode(error) !== 'EEXIST') throw error;
    }
  }
}

function testSource(agentImport: string, agent: SessionOptions, exchanges: Exchange[]): string {
  const approvals = exchanges.flatMap(({ calls }) => calls.flatMap(({ approved }) => approved ?? []));
  const unset = [
    ...OUTSIDE.filter((name) => agent[name]),
    ...(typeof agent.guardrail === 'object' ? ['guardrail'] : []),
  ];
  const options = [
    '...agent',
    '...bedrock.clientOptions',
    'discardAudio: true',
    ...unset.map((name) => `${name}: undefined`),
    ...(approvals.length > 0 ? ['approve: () => approvals.shift() ?? false'] : []),
  ];
  return [
    "import { NovaSonicSession } from 'sonic-hand';",
    "import { BedrockEmulator } from 'sonic-hand/emulators';",
    "import { expect, onTestFinished, test } from 'vitest';",
    `import agent from ${literal(agentImport)};`,
    '',
    '// The script repeats what the model did, and your tools run for real.',
    `test(${literal(exchanges[0]?.user.slice(0, 60))}, { timeout: 120_000 }, async () => {`,
    '  const bedrock = await BedrockEmulator.start({',
    '    script: [',
    ...exchanges
      .flatMap(({ user, calls, assistant }) => steps(`user: ${literal(user)}`, calls, assistant))
      .map((step) => `      ${step},`),
    '    ],',
    '  });',
    '  onTestFinished(() => bedrock.close());',
    ...(approvals.length > 0 ? [`  const approvals = ${literal(approvals)};`] : []),
    '  const session = await NovaSonicSession.connect({',
    ...options.map((option) => `    ${option},`),
    '  });',
    ...exchanges.flatMap(assertion),
    '',
    '  await session.close();',
    '  bedrock.verify();',
    '});',
    '',
  ].join('\n');
}

/** `turn` is the source of the key that picks the turn. After a handoff the session prompts the new agent, which takes a step of its own. */
function steps(turn: string, calls: RecordedCall[], assistant: string): string[] {
  const handoff = calls.find(({ handedOff }) => handedOff);
  if (!handoff) return [`{ ${turn}, ${reply(calls, assistant)} }`];
  const before = calls.filter(({ round }) => round <= handoff.round);
  return [
    `{ ${turn}, ${reply(before, '')} }`,
    ...steps("injected: 'handoff'", calls.slice(before.length), assistant),
  ];
}

function reply(calls: RecordedCall[], assistant: string): string {
  const first = calls.filter(({ round }) => round === calls[0]?.round);
  if (first.length === 0) return `assistant: ${literal(assistant)}`;
  const tools = `tools: ${literal(first.map(({ name, input }) => ({ name, input })))}`;
  const rest = calls.slice(first.length);
  return `${tools}, ${rest.length > 0 ? `assistant: () => ({ ${reply(rest, assistant)} })` : reply([], assistant)}`;
}

function assertion({ user, calls, assistant }: Exchange): string[] {
  return [
    '',
    `  expect(await session.ask(${literal(user)})).toMatchObject({`,
    `    text: expect.stringContaining(${literal(assistant)}),`,
    ...(calls.length === 0
      ? ['    toolCalls: [],']
      : ['    toolCalls: [', ...calls.flatMap(expectedCall), '    ],']),
    '  });',
  ];
}

/** An output may differ from run to run, so it is only a comment, for the author to turn into an assertion. */
function expectedCall({ name, result, handedOff }: RecordedCall): string[] {
  if (!result || (!result.ok && result.error.code === 'aborted')) return [`      ${literal({ name })},`];
  const expected = result.ok ? { ok: true } : { ok: false, error: { code: result.error.code } };
  const line = `      ${literal({ name, result: expected })},`;
  if (!result.ok || handedOff) return [line];
  const output = (toJson(result.output) ?? 'nothing')
    .slice(0, MAX_SHOWN_OUTPUT)
    .replace(/[\p{Zl}\p{Zp}]/gu, ' ');
  return [`      // It gave ${output}`, line];
}

/** JSON data as source code, in which every text stays text. */
function literal(value: unknown): string {
  const all = {
    depth: null,
    maxArrayLength: null,
    maxStringLength: null,
    breakLength: Infinity,
    compact: true,
  };
  return inspect(value, all);
}
