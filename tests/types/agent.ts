// Compiled, never run: each line fails to compile if its types stop flowing.
import { NovaSonicSession, tool, type ToolCall } from 'sonic-hand';
import { TextAgent } from 'sonic-hand/agent';
import { z } from 'zod';

const me = tool({
  name: 'me',
  description: 'Who',
  run: (_, { context }: ToolCall<{ id: string }>) => context.id,
});
const agent = new TextAgent({ tools: [me] });
const { history } = await agent.run('Who?', { context: { id: 'a' } });
await NovaSonicSession.connect({ history });
// @ts-expect-error: the context is missing.
await agent.run('Who?');
// @ts-expect-error: the context is not a user.
agent.stream('Who?', { context: { id: 1 } });

await new TextAgent().run('Hi');
(await agent.extract('Two', z.object({ count: z.number() }))).count.toFixed();
