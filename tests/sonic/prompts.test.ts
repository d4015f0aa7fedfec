import { expect, it } from 'vitest';
import { RELAY_PROMPT } from '../../src/pipeline/relay/send-text.js';
import {
  blockedPrompt,
  fillerPrompt,
  HANDOFF_PROMPT,
  lateResultPrompt,
  maskedPrompt,
  resultNote,
  resumePrompt,
} from '../../src/sonic/conversation/prompts.js';

const PROMPTS = {
  filler: fillerPrompt('One moment.'),
  resume: resumePrompt('It is'),
  result: lateResultPrompt('get_weather', { city: 'Oslo' }, '{"celsius":3}'),
  note: resultNote('get_weather', { city: 'Oslo' }, '{"celsius":3}'),
  handoff: HANDOFF_PROMPT,
  blocked: blockedPrompt('Sorry.'),
  masked: maskedPrompt('Call {PHONE}.'),
  relay: RELAY_PROMPT,
};

it.each(Object.entries(PROMPTS))('words the %s prompt with no prohibition', (_, prompt) => {
  expect(prompt).not.toMatch(/\b(never|not|no|nothing|without)\b|n't/i);
});

it("keeps the phrases that users' scripts match", () => {
  expect(PROMPTS.filler).toMatch(/^The tool is still working\.[^"]*"One moment\."$/);
  expect(PROMPTS.resume).toContain('reply was cut off after the words "It is"');
  expect(PROMPTS.result).toMatch(/with \{"city":"Oslo"\} has finished.*\{"celsius":3\}$/);
  expect(PROMPTS.handoff).toContain('passed to you');
  expect(PROMPTS.blocked).toMatch(/withheld by a content filter[^"]*"Sorry\."$/);
  expect(PROMPTS.masked).toMatch(/withheld by a content filter[^"]*"Call \{PHONE\}\."$/);
});
