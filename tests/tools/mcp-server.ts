// A server of the official SDK. Run with --stdio, it serves its standard streams.
import { once } from 'node:events';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { z } from 'zod';

export function shopServer() {
  const server = new McpServer({ name: 'shop', version: '1' });
  const text = (text: string) => ({ type: 'text' as const, text });
  const waits = { started: 0, cancelled: 0 };
  server.registerTool(
    'shop-api___find-order',
    { description: 'Finds an order', inputSchema: { id: z.number(), tenant_id: z.string() } },
    (input, { _meta }) => ({
      content: [text(JSON.stringify({ ...input, user: _meta?.user, card: '4111' }))],
    }),
  );
  server.registerTool('waits', { outputSchema: { started: z.number(), cancelled: z.number() } }, () => ({
    content: [text('Prose')],
    structuredContent: waits,
  }));
  server.registerTool('wait', {}, async ({ signal }) => {
    waits.started++;
    await once(signal, 'abort');
    waits.cancelled++;
    return { content: [] };
  });
  server.registerTool('fail', {}, () => ({ isError: true, content: [text('Out of stock.')] }));
  server.registerTool('media', { title: 'Pictures' }, () => ({
    content: [
      text('{"id":12345678901234567890,"n":1.5}'),
      { type: 'image', mimeType: 'image/png', data: 'AAAA' },
      { type: 'resource', resource: { uri: 'shop://a', text: 'Notes' } },
      { type: 'resource', resource: { uri: 'shop://b', blob: 'AAAA' } },
      { type: 'resource_link', uri: 'shop://c', name: 'Manual' },
    ],
  }));
  return server;
}

if (process.argv.includes('--stdio')) await shopServer().connect(new StdioServerTransport());
