import { expect, it } from 'vitest';
import { emulator } from '../support/session.js';
import { envFor, startNode } from './run.js';

const MAIN = ['--import', 'tsx', 'examples/role-based-agent/main.ts'];

it('gives two roles different tools and fields for the same question', async () => {
  const { status, output } = await startNode(MAIN).result;
  expect(status, output).toBe(0);
  const [intro, support, finance] = output.split(/^(?:support|finance): /m);
  expect(intro).toContain('model is scripted');
  expect(support).toMatch(
    /list_refunds denied[^]*Harbour Depot","total":"\[redacted]","margin":"\[redacted]"/,
  );
  expect(finance).toMatch(/list_refunds allowed[^]*"address":"\[redacted]","total":"\$240","margin":"31%"/);
});

it('with --bedrock, keeps a model that asks for another shop to its own', async () => {
  const bedrock = await emulator({
    converse: ({ tools }) => ({
      tools: [{ name: 'find_order', input: { id: 17, shop: 'south' } }],
      assistant: ([order]) => `${String(order?.status)}, with ${tools.length} on offer`,
    }),
  });
  const { status, output } = await startNode([...MAIN, '--bedrock'], envFor(bedrock)).result;
  expect(status, output).toBe(0);
  expect(output).toMatch(/is Nova 2 Lite[^]*shipped, with 1 on offer[^]*shipped, with 2 on offer/);
});
