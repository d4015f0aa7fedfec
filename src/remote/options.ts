import type { Clock, Logger } from '../core/index.js';

/** What `RemoteSession.connect` takes. The prompt, tools and voice are the server's to choose. */
export interface RemoteSessionOptions {
  /** Such as `ws://127.0.0.1:8080/ws`, or in a page `/ws`. A function suits a presigned URL, which expires. */
  url: string | (() => string | Promise<string>);
  /** A bearer token, for the server's `authenticate` or AgentCore Runtime's JWT authorizer. Default: none. */
  token?: string;
  /** How long it may take until the model is listening. Default: 30,000. */
  connectTimeoutMs?: number;
  /** Ends the session, whether it is connecting or open, with the error `aborted`. */
  signal?: AbortSignal;
  /** Warned of a message that the server could not use. Default: none. */
  logger?: Logger;
  /** Times pacing and deadlines. Default: real time. */
  clock?: Clock;
}
