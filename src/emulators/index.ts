export { ManualClock } from './manual-clock.js';
export { BrokerEmulator } from './broker/broker-emulator.js';
export type * from './broker/options.js';
export { PhoneCaller } from './phone/caller.js';
export type * from './phone/types.js';
export { instantClock } from './servo/instant-clock.js';
export { ServoBusEmulator } from './servo/servo-bus.js';
export type * from './servo/types.js';
export {
  BedrockEmulator,
  type BedrockClientOptions,
  type BedrockEmulatorEvent,
  type VerifyOptions,
} from './bedrock/emulator.js';
export type { ConverseReply, ConverseScript, ConverseStep, ConverseTurn } from './bedrock/converse/script.js';
export type { BedrockError, BedrockException } from './bedrock/errors.js';
export type { BedrockFault, BrokenEnding } from './bedrock/faults.js';
export type { BedrockCall } from './bedrock/json-calls.js';
export type { BedrockDataSource } from './bedrock/knowledge/data-source.js';
export type { BedrockGuardrail } from './bedrock/guardrails.js';
export type { BedrockDocument, BedrockKnowledgeBase } from './bedrock/knowledge/documents.js';
export type { BedrockMemory } from './bedrock/memory/memory.js';
export type { BedrockEmulatorOptions } from './bedrock/options.js';
export type { BedrockEnding, BedrockStream } from './bedrock/sonic/bedrock-stream.js';
export type { BedrockLimits } from './bedrock/sonic/limits.js';
export type { BedrockStopReason, BedrockTextOptions } from './bedrock/sonic/output.js';
export type {
  BedrockMessage,
  BedrockReceived,
  BedrockSetup,
  BedrockTool,
  BedrockToolResult,
} from './bedrock/sonic/received.js';
export type {
  BedrockScript,
  ScriptContext,
  ScriptReply,
  ScriptStep,
  ScriptToolCall,
  ScriptTurn,
} from './bedrock/sonic/script.js';
export { fakeSpeech } from './bedrock/sonic/sounds.js';
export type { BedrockTiming } from './bedrock/sonic/timing.js';
export type { BedrockWireEvent } from './bedrock/wire/envelope.js';
export type { BedrockVoice } from './bedrock/sonic/voice.js';
export type { ChatServerOptions } from './chat/options.js';
export { chatServerScript } from './chat/script.js';
export type { InjectedTurn } from './bedrock/sonic/injected.js';
export { acknowledgement, isRecoveryTurn } from './bedrock/sonic/recovery.js';
export { stepMatches } from './bedrock/sonic/script.js';
