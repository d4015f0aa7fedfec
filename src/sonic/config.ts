import {
  AWS_OPTION_NAMES,
  checkRange,
  checkKeys,
  checkOptionNames,
  isRecord,
  MAX_DELAY_MS,
  messageOf,
  SonicHandError,
  systemClock,
  type Clock,
  type Logger,
} from '../core/index.js';
import {
  checkApprovalOptions,
  forcedChoice,
  toRegistry,
  type ApprovalOptions,
  type Tool,
  type ToolChoice,
  type ToolRegistry,
} from '../tools/index.js';
import { MAX_GUARDRAIL_MS } from './conversation/timeouts.js';
import type { IdleOptions, SessionOptions, SessionUpdate } from './options.js';

/** The part of a session that `update` can change. */
export interface AgentConfig {
  system: string;
  tools: ToolRegistry;
  toolChoice: ToolChoice;
  voice: string;
}

/** The options that hold for a whole session, checked and with defaults filled in. */
export interface Settings {
  model: string;
  inputSampleRate: number;
  outputSampleRate: number;
  turnSensitivity: string | undefined;
  inference: { maxTokens: number; topP: number; temperature: number };
  rotation: { afterMs: number; forceAfterMs: number };
  /** Undefined leaves the limit to the session. */
  maxAttempts: number | undefined;
  connectTimeoutMs: number;
  maxToolCallsPerTurn: number;
  maxHandoffsPerTurn: number;
  approval: ApprovalOptions;
  /** Whether there is a guardrail. */
  guarded: boolean;
  discardAudio: boolean;
  blockedMessage: string | undefined;
  idle: IdleSettings | undefined;
  /** How long input stays muted after the reply has played; undefined unless the session is half-duplex. */
  echoTailMs: number | undefined;
  context: unknown;
  logger: Logger | undefined;
  clock: Clock;
}

export type IdleSettings = Required<IdleOptions>;

const RATES = [8000, 16000, 24000];
const STREAM_LIMIT_MS = 480_000;

export function readSettings(options: SessionOptions): Settings {
  const { inference = {}, rotation = {}, prices = {}, turnSensitivity } = checkObject('The options', options);
  checkOptionNames(
    'NovaSonicSession',
    options,
    'system tools toolChoice voice history context model inputSampleRate outputSampleRate turnSensitivity inference rotation maxAttempts connectTimeoutMs maxToolCallsPerTurn halfDuplex echoTailMs discardAudio prices traceContent client signal maxHandoffsPerTurn approve approvalTimeoutMs guardrail guardrailTimeoutMs blockedMessage idle memory',
  );
  for (const [name, value] of Object.entries({ inference, rotation, prices })) checkObject(name, value);
  const forceAfterMs = rotation.forceAfterMs ?? Math.max(460_000, rotation.afterMs ?? 0);
  const afterMs = rotation.afterMs ?? Math.min(360_000, forceAfterMs * 0.8);
  const echoTailMs = checkRange('echoTailMs', options.echoTailMs ?? 300, 0, 10_000);
  if (options.echoTailMs !== undefined && options.halfDuplex === undefined) {
    throw new SonicHandError('invalid_argument', 'echoTailMs has no effect unless halfDuplex is true.');
  }
  const { approve, approvalTimeoutMs, blockedMessage } = options;
  checkApprovalOptions(options);
  checkRange('guardrailTimeoutMs', options.guardrailTimeoutMs ?? 1, 1, MAX_GUARDRAIL_MS);
  return {
    model: checkText('model', options.model ?? 'amazon.nova-2-sonic-v1:0'),
    inputSampleRate: oneOf('inputSampleRate', options.inputSampleRate ?? 16000, RATES),
    outputSampleRate: oneOf('outputSampleRate', options.outputSampleRate ?? 24000, RATES),
    turnSensitivity:
      turnSensitivity &&
      oneOf('turnSensitivity', String(turnSensitivity).toLowerCase(), [
        'high',
        'medium',
        'low',
      ]).toUpperCase(),
    inference: {
      maxTokens: Math.floor(checkRange('inference.maxTokens', inference.maxTokens ?? 1024, 1, 65_536)),
      topP: checkRange('inference.topP', inference.topP ?? 0.9, 0, 1),
      temperature: checkRange('inference.temperature', inference.temperature ?? 0.7, 0, 1),
    },
    rotation: {
      afterMs: checkRange('rotation.afterMs', afterMs, 1, STREAM_LIMIT_MS),
      forceAfterMs: checkRange('rotation.forceAfterMs', forceAfterMs, afterMs, STREAM_LIMIT_MS),
    },
    maxAttempts:
      options.maxAttempts == null ? undefined : checkRange('maxAttempts', options.maxAttempts, 1, 1000),
    connectTimeoutMs: checkRange('connectTimeoutMs', options.connectTimeoutMs ?? 10_000, 1, MAX_DELAY_MS),
    maxToolCallsPerTurn: checkRange('maxToolCallsPerTurn', options.maxToolCallsPerTurn ?? 10, 1, 1000),
    maxHandoffsPerTurn: checkRange('maxHandoffsPerTurn', options.maxHandoffsPerTurn ?? 3, 1, 100),
    approval: { approve, approvalTimeoutMs },
    guarded: options.guardrail !== undefined,
    discardAudio: options.discardAudio ?? false,
    blockedMessage: blockedMessage === undefined ? undefined : checkText('blockedMessage', blockedMessage),
    idle: options.idle === undefined ? undefined : readIdle(options.idle, options.toolChoice),
    echoTailMs: options.halfDuplex ? echoTailMs : undefined,
    context: options.context,
    logger: options.logger && namingFailures(options.logger),
    clock: options.clock ?? systemClock,
  };
}

function readIdle(idle: IdleOptions, toolChoice: ToolChoice = 'auto'): IdleSettings {
  checkKeys('idle', idle, ['afterMs', 'prompt', 'times', 'goodbye']);
  if (toolChoice !== 'auto') {
    throw new SonicHandError(
      'invalid_argument',
      "idle needs toolChoice 'auto': the model would pass its prompt to a tool.",
    );
  }
  return {
    afterMs: checkRange('idle.afterMs', idle.afterMs, 1, MAX_DELAY_MS),
    prompt: checkText(
      'idle.prompt',
      idle.prompt ?? 'The user has gone quiet. Ask whether they are still there.',
    ),
    times: checkRange('idle.times', idle.times ?? 2, 0, 1000),
    goodbye: checkText('idle.goodbye', idle.goodbye ?? 'The user does not answer. Say a short goodbye.'),
  };
}

export function readAgentConfig(changes: SessionUpdate, current?: AgentConfig): AgentConfig {
  const system =
    changes.system ?? current?.system ?? 'You are a helpful voice assistant. Keep replies short.';
  return {
    system: checkText('system', system),
    tools: toRegistry(changes.tools ?? current?.tools),
    toolChoice: changes.toolChoice ?? current?.toolChoice ?? 'auto',
    // The service's ids are case-sensitive, and all in lower case.
    voice: checkText('voice', changes.voice ?? current?.voice ?? 'tiffany')
      .trim()
      .toLowerCase(),
  };
}

/** Returns a check of an update. It refuses other values for the options that every class takes, which are fixed. */
export function fixedOptionsCheck(options: SessionOptions): (changes: object) => void {
  const fixed = AWS_OPTION_NAMES.map((name) => [name, options[name]] as const);
  const identity = (value: unknown): unknown =>
    isRecord(value) ? JSON.stringify([value.accessKeyId, value.secretAccessKey, value.sessionToken]) : value;
  return (changes: SessionOptions) => {
    for (const [name, value] of fixed) {
      const given = changes[name] ?? value;
      if (identity(given) === identity(value)) continue;
      const advice =
        name === 'credentials' ? 'To renew credentials, give connect a function.' : 'Open a new one.';
      throw new SonicHandError('invalid_argument', `${name} cannot change during a session. ${advice}`);
    }
  };
}

/** The tools that the model is to see, checked against `toolChoice`. */
export async function toolsOnOffer(config: AgentConfig, context: unknown): Promise<Tool[]> {
  const tools = await config.tools.list({ context }).catch((cause: unknown) => {
    if (cause instanceof SonicHandError) throw cause;
    const message = `A tool middleware's filter threw: ${messageOf(cause)}`;
    throw new SonicHandError('invalid_argument', message, { cause });
  });
  forcedChoice(config.toolChoice, tools);
  return tools;
}

export function checkText(name: string, value: string): string {
  if (typeof value === 'string' && value.trim() !== '') return value;
  throw new SonicHandError('invalid_argument', `${name} must be a string that is not empty.`);
}

/** Wraps a user's logger, so that its exception names it. */
function namingFailures(logger: Logger): Logger {
  const call = (level: keyof Logger, message: string): void => {
    try {
      logger[level](message);
    } catch (cause) {
      const problem =
        typeof logger[level] === 'function' ? `threw: ${messageOf(cause)}` : 'is not a function';
      const advice = 'Give a logger with debug and warn, such as console.';
      throw new SonicHandError('invalid_argument', `logger.${level} ${problem}. ${advice}`, { cause });
    }
  };
  return { debug: (message) => call('debug', message), warn: (message) => call('warn', message) };
}

function checkObject<T>(name: string, value: T): T {
  if (isRecord(value)) return value;
  throw new SonicHandError('invalid_argument', `${name} must be an object, or left out.`);
}

function oneOf<T>(name: string, value: T, allowed: T[]): T {
  if (allowed.includes(value)) return value;
  const message = `${name} must be one of ${allowed.join(', ')}, not ${JSON.stringify(value)}.`;
  throw new SonicHandError('invalid_argument', message);
}
