import { Readable } from 'node:stream';
import type { BedrockRuntimeClient, BedrockRuntimeClientConfig } from '@aws-sdk/client-bedrock-runtime';
import { readFrames, type WireEvent } from './wire-reader.js';
import { FrameSigner } from './wire-signer.js';

type Config = BedrockRuntimeClient['config'];
type Events = AsyncIterable<{ chunk: { bytes: Buffer } }>;
type Marshaller = { deserialize(body: Readable, deserializer: unknown): AsyncIterable<WireEvent> };

export function eventBytes(json: string): Buffer {
  return Buffer.from(json);
}

/**
 * Client options that take each event round the AWS SDK's chain of streams and promises, with the same bytes
 * and errors. The SDK still makes, signs and sends the request. `stock` is the config of an ordinary client.
 */
export function fastWire(stock: Config): BedrockRuntimeClientConfig {
  const marshaller = stock.eventStreamMarshaller as Marshaller;
  return {
    eventStreamSerdeProvider: () => ({
      serialize: (events: unknown) => events,
      deserialize: <T>(body: Readable, deserializer: unknown) =>
        readFrames(body, (bytes) =>
          marshaller.deserialize(Readable.from([bytes]), deserializer),
        ) as AsyncIterable<T>,
    }),
    eventStreamPayloadHandlerProvider: (config: Config) => ({
      async handle(next, args) {
        const request = args.request as { headers: Record<string, string>; body: Events };
        const { secretAccessKey } = await config.credentials();
        const signer = new FrameSigner(secretAccessKey, request.headers.authorization ?? '');
        request.body = signed(request.body, signer, () => Date.now() + config.systemClockOffset);
        return next(args);
      },
    }),
  };
}

function signed(events: Events, signer: FrameSigner, now: () => number): Readable {
  const source = events[Symbol.asyncIterator]();
  return new Readable({
    read() {
      // SonicStream's input never throws.
      void source.next().then((next) => {
        this.push(signer.frame(next.done ? undefined : next.value.chunk.bytes, now()));
        if (next.done) this.push(null);
      });
    },
  });
}
