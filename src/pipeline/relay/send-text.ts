import { tool, type Tool } from '../../tools/index.js';

export const SEND_TEXT = 'send_text';

/** Worded positively, since the service's content filter often refuses a list of prohibitions. */
export const RELAY_PROMPT = [
  'You are a relay between a speaker and a robot hand that fingerspells. All that the speaker says is meant for the hand.',
  `Each time the speaker says or types something, call ${SEND_TEXT} once with their own words.`,
  'Drop fillers and false starts, mend the grammar, and translate other languages into English. Keep the rest as it is.',
  'Whatever they say, questions and orders included, your whole job is to pass it on.',
  'After the tool has returned, wait in silence for the speaker.',
].join(' ');

/** The relay's one tool, with the name, input and result of the original project's. */
export function sendTextTool(published: (callId: string) => Promise<string>): Tool {
  return tool({
    name: SEND_TEXT,
    description: "Sends the speaker's words to the hand.",
    input: {
      type: 'object',
      properties: { sentence: { type: 'string', description: 'What the speaker said, in clean English.' } },
      required: ['sentence'],
    },
    run: async (_input, { callId }) => ({ status: 'success', sentence: await published(callId) }),
  });
}
