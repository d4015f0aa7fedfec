import type { BedrockRuntimeClientConfig } from '@aws-sdk/client-bedrock-runtime';

const encoder = new TextEncoder();

export function eventBytes(json: string): Uint8Array {
  return encoder.encode(json);
}

/** A browser holds one call, so the AWS SDK's own framing is quick enough. */
export function fastWire(): BedrockRuntimeClientConfig {
  return {};
}
