export { SonicHandError, type ErrorCode } from '../core/index.js';
export {
  TextAgent,
  type AgentEvent,
  type AgentMessage,
  type AgentResult,
  type AgentToolCall,
  type AgentUsage,
  type ExtractOptions,
  type RunOptions,
  type StopReason,
  type TextAgentOptions,
} from '../agent/index.js';
