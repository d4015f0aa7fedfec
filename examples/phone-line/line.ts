// A library's phone line. It answers from a folder of documents, and transfers to the front desk.
import { fileURLToPath } from 'node:url';
import { endConversationTool, type AwsOptions } from 'sonic-hand';
import { LocalIndex, ragTool } from 'sonic-hand/rag';
import { transferCallTool, type TwilioOptions, type VoiceServerOptions } from 'sonic-hand/server';

export const GREETING = 'Hello, this is the library. Ask me anything, or press 0 for the front desk.';

export async function openDocuments(): Promise<LocalIndex> {
  const index = await LocalIndex.open(':memory:');
  await index.sync(fileURLToPath(new URL('documents', import.meta.url)));
  return index;
}

interface Line {
  documents: LocalIndex;
  twilio: TwilioOptions;
  /** The number to which callers are transferred. */
  frontDesk: string;
  aws?: AwsOptions;
}

/** The options for `VoiceServer.start`. */
export function phoneLine({ documents, twilio, frontDesk, aws }: Line): VoiceServerOptions {
  const search = ragTool(documents, { description: "The library's opening hours and its rules for loans" });
  return {
    phone: { twilio, greeting: GREETING },
    // Only phone calls are let in. Twilio's signature has been checked by now.
    authenticate: ({ phone }) => phone,
    limits: { callsPerCaller: 1, callsPerCallerPerHour: 10, idleMs: 60_000 },
    session: (_, { phone }) => ({
      ...aws,
      system:
        "You answer a library's phone. Answer in a sentence or two, from the documents only. " +
        'Transfer the call if the caller presses 0 or asks for a person.',
      tools: [search, transferCallTool(phone, { to: frontDesk }), endConversationTool()],
    }),
  };
}
