import { expect, it } from 'vitest';
import { z } from 'zod';
import { scripted, weather } from './support.js';

const order = z.object({ item: z.string(), count: z.number() });
const value = { item: 'a "}" ``` <thinking>', count: 2 };
const json = JSON.stringify(value);

it.each([
  json,
  `\`\`\`json\n${json}\n\`\`\``,
  `Here {as asked} it is [1]: ${json}. Enjoy :-{`,
  `<thinking>Maybe\n{"item":"b","count":1}</thinking>\n${json}`,
  `Unlike {"item":"b","count":1}:\r\n\`\`\`\r\n${json}\r\n\`\`\`\r\nDone.`,
])('finds the value in %j', async (assistant) => {
  const { agent, bodies } = await scripted([{ assistant }], { tools: [weather] });
  expect(await agent.extract('Two, please', order, { system: 'Take orders.' })).toEqual(value);
  expect(bodies()[0].system[0].text).toMatch(/^Take orders\.[^]*"required":\["item","count"\]/);
  expect(bodies()[0].toolConfig).toBeUndefined();
});

it.each([
  ['{"item":"a"}', /count/],
  ['{"item":"a","count":"2"}', /count/],
  ['I cannot tell.', /no whole JSON/],
  [`{"orders":[${json},{"item":"b`, /no whole JSON/],
  [`{"order":${json},}`, /no whole JSON/],
  [`${json} or {"item":"b","count":1}`, /several/],
])('refuses %j', async (assistant, message) => {
  const { agent } = await scripted([{ assistant }]);
  await expect(agent.extract('x', order)).rejects.toMatchObject({
    code: 'invalid_data',
    message: expect.stringMatching(message),
  });
});

it('refuses a reply that was cut off, even where what is left would fit', async () => {
  const { agent } = await scripted([{ assistant: '123456' }], { inference: { maxTokens: 1 } });
  await expect(agent.extract('x', z.number())).rejects.toThrow(/cut off \(max_tokens\)/);
});

it('checks against plain JSON Schema, and fills in no default', async () => {
  const schema = { type: 'object', properties: { a: { type: 'number', default: 1 } }, required: ['b'] };
  const { agent } = await scripted([
    { assistant: '{"b":0}' },
    { assistant: '{}' },
    { stopReason: 'content_filtered' },
  ]);
  expect(await agent.extract('x', schema)).toEqual({ b: 0 });
  await expect(agent.extract('x', schema)).rejects.toThrow(/"b"/);
  await expect(agent.extract('x', schema)).rejects.toMatchObject({ code: 'rejected' });
  await expect(agent.extract('x', z.date())).rejects.toMatchObject({ code: 'invalid_argument' });
});
