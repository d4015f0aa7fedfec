// Reads the turns that a session sends by itself. The emulator shares no code with the client, so the names of the
// kinds and the layout of their text are repeated here.
import { isRecord, tryParseJson } from '../../../core/index.js';
import type { BedrockMessage } from './received.js';

/** A turn that the session sent by itself, and why. A later release may add kinds. */
export type InjectedTurn =
  | {
      /**
       * - `notice`: the text of `notify`, or a phone's greeting.
       * - `idle`: the prompt for a user who has gone quiet.
       * - `resume`: a request to finish a reply that a lost stream cut off.
       */
      kind: 'notice' | 'idle' | 'resume';
    }
  | {
      /** A slow tool's filler, or what replaces text that a guardrail blocked or masked. */
      kind: 'filler' | 'blocked' | 'masked';
      /** The words that the model is asked to say. */
      say: string;
    }
  | {
      /** The result of a call that an earlier stream made. */
      kind: 'result';
      /** The tool, by the name that the model sees. */
      name: string;
      /** The call's arguments. */
      input: unknown;
      /** The result, as an `assistant` function would have got it. */
      result: Record<string, unknown>;
    }
  | {
      /** The opening turn of the agent that a call was passed to. */
      kind: 'handoff';
      /** The user's last message in `history`, without the notes of tool results. Empty if there is none. */
      request: string;
    };

export const INJECTED_KINDS: readonly InjectedTurn['kind'][] = [
  'notice',
  'idle',
  'filler',
  'resume',
  'result',
  'handoff',
  'blocked',
  'masked',
];

/** Compact JSON has spaces only inside its strings, so words in a string cannot end it early. */
const JSON_VALUE = String.raw`(?:"(?:[^"\\]|\\.)*"|[^" ])*`;
const LATE_RESULT = new RegExp(String.raw`(\S+) with (${JSON_VALUE}) has finished[^{]*(\{.*)$`, 's');
/** How history tells a new stream of an earlier result. It is joined to the user's words. */
const RESULT_NOTE = new RegExp(String.raw`\(An automatic note\..*? Its input was ${JSON_VALUE}\.\)`, 'gs');

/** A client of release 0.1 names no kinds, so the turns that the emulator answers are known by their opening. */
const UNNAMED_OPENINGS: [InjectedTurn['kind'], string][] = [
  ['filler', 'The tool is still working.'],
  ['resume', 'Your reply was cut off '],
  ['blocked', 'The last message was withheld by a content filter'],
  ['masked', 'Your last sentence was withheld by a content filter'],
];

/** What a typed turn is, by its block's name: the session begins that with the kind, as in `filler-<uuid>`. */
export function injectedByName(
  contentName: string,
  text: string,
  history: readonly BedrockMessage[],
): InjectedTurn | undefined {
  const kind = INJECTED_KINDS.find((each) => contentName.startsWith(`${each}-`));
  return kind && readInjected(kind, text, history);
}

export function injectedByWording(text: string): InjectedTurn | undefined {
  const [kind] = UNNAMED_OPENINGS.find(([, opening]) => text.startsWith(opening)) ?? [];
  return kind && readInjected(kind, text, []);
}

/** Gives nothing if the text lacks what its kind carries, since another client may pick such a name by chance. */
function readInjected(
  kind: InjectedTurn['kind'],
  text: string,
  history: readonly BedrockMessage[],
): InjectedTurn | undefined {
  switch (kind) {
    case 'filler':
    case 'blocked':
    case 'masked': {
      const quoted = /".*"$/s.exec(text)?.[0] ?? '';
      // A filler stands between plain quotes, and the others are JSON.
      const say = kind === 'filler' ? quoted.slice(1, -1) : tryParseJson(quoted);
      return quoted && typeof say === 'string' ? { kind, say } : undefined;
    }
    case 'result': {
      const [, name = '', input = '', json = ''] = LATE_RESULT.exec(text) ?? [];
      const result = tryParseJson(json);
      return isRecord(result) ? { kind, name, input: tryParseJson(input), result } : undefined;
    }
    case 'handoff':
      return { kind, request: lastRequest(history) };
    default:
      return { kind };
  }
}

function lastRequest(history: readonly BedrockMessage[]): string {
  const requests = history
    .filter(({ role }) => role === 'user')
    .map(({ text }) => text.replace(RESULT_NOTE, '').trim());
  return requests.findLast((text) => text !== '') ?? '';
}
