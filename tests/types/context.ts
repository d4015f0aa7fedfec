// Compiled, never run: each line fails to compile if its types stop flowing.
import { NovaSonicSession, tool, ToolRegistry, type ToolCall } from 'sonic-hand';
import { z } from 'zod';

interface User {
  id: string;
}

const plain = tool({
  name: 'plain',
  description: 'Needs no context',
  input: z.object({ city: z.string(), days: z.number().default(1) }),
  run: ({ city, days }) => city.repeat(days),
});
const personal = tool({
  name: 'personal',
  description: 'Needs a user',
  input: { type: 'object', properties: { note: { type: 'string' } } },
  run: ({ note }, { context }: ToolCall<User>) => [note, context.id],
});
// @ts-expect-error: the schema has no such key.
tool({ name: 'wrong', description: 'Wrong', input: z.object({ a: z.string() }), run: ({ b }) => b });

const registry = new ToolRegistry([plain, personal]).use(({ context }, next) => context.id && next());
await registry.call('plain', {}, { context: { id: 'a' } });
// @ts-expect-error: the context is missing.
await registry.list();

await NovaSonicSession.connect();
await NovaSonicSession.connect({ tools: [plain] });
await NovaSonicSession.connect({ tools: registry, context: { id: 'a' } });
const session = await NovaSonicSession.connect({ tools: [plain, personal], context: { id: 'a' } });
await session.update({ tools: [personal] });
// @ts-expect-error: the context is missing.
await NovaSonicSession.connect({ tools: [plain, personal] });
// @ts-expect-error: the context is not a user.
await NovaSonicSession.connect({ tools: [personal], context: { id: 1 } });
