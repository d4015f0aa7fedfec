import type * as Otel from '@opentelemetry/api';
import { isTracing, loadOtel, type OtelApi, type SonicHandError } from '../../core/index.js';
import { resultJson } from '../../tools/index.js';
import type { SessionEvent } from '../events.js';
import type { Usage } from './usage.js';

/** Spans for a session, its turns and their tool calls. Until `start` finds a provider, it does nothing. */
export class Tracer {
  readonly #content: boolean;
  readonly #turns = new Map<string, Otel.Span>();
  readonly #calls = new Map<string, Otel.Span>();
  #otel: { api: OtelApi; tracer: Otel.Tracer; session: Otel.Span } | undefined;

  constructor(content: boolean) {
    this.#content = content;
  }

  async start(model: string): Promise<void> {
    if (!isTracing()) return;
    const api = await loadOtel();
    const tracer = api.trace.getTracer('sonic-hand');
    const attributes = { 'gen_ai.provider.name': 'aws.bedrock', 'gen_ai.request.model': model };
    this.#otel = {
      api,
      tracer,
      session: tracer.startSpan('session', { kind: api.SpanKind.CLIENT, attributes }),
    };
  }

  observe(event: SessionEvent): void {
    if (!this.#otel) return;
    const { api, session } = this.#otel;
    if (event.type === 'usage') {
      session.setAttributes(tokenAttributes(event.usage));
    } else if (event.type === 'reconnect') {
      session.addEvent('reconnect', {
        reason: event.reason,
        forced: event.forced,
        reply_cut: event.replyCut,
      });
    } else if (event.type === 'transcript' && event.final && this.#content) {
      this.#turns.get(event.turnId)?.addEvent('transcript', { role: event.role, text: event.text });
    } else if (event.type === 'tool-call') {
      const { turnId, callId, name, input } = event;
      const span = this.#child(`execute_tool ${name}`, this.#turns.get(turnId) ?? session, {
        'gen_ai.operation.name': 'execute_tool',
        'gen_ai.tool.name': name,
        'gen_ai.tool.call.id': callId,
      });
      if (this.#content) span.setAttribute('gen_ai.tool.call.arguments', JSON.stringify(input));
      this.#calls.set(callId, span);
    } else if (event.type === 'tool-result') {
      const { callId, result } = event;
      const span = this.#calls.get(callId);
      this.#calls.delete(callId);
      if (this.#content) span?.setAttribute('gen_ai.tool.call.result', resultJson(result));
      if (span) this.#finish(span, result.ok ? undefined : result.error.code);
    } else if (event.type === 'turn-end') {
      const span = this.#turns.get(event.turnId)?.setAttribute('sonic_hand.turn.reason', event.reason);
      const { latencyMs, usage } = event;
      if (usage)
        span?.setAttributes({ ...tokenAttributes(usage), 'sonic_hand.turn.cost_usd': usage.costUsd });
      if (latencyMs !== undefined) span?.setAttribute('sonic_hand.turn.latency_ms', latencyMs);
      if (event.reason === 'error') span?.setStatus({ code: api.SpanStatusCode.ERROR });
      span?.end();
      this.#turns.delete(event.turnId);
    }
  }

  turn(turnId: string): void {
    if (this.#otel)
      this.#turns.set(turnId, this.#child('turn', this.#otel.session, { 'sonic_hand.turn.id': turnId }));
  }

  /** Runs a call with its span active, so that the tool's own spans nest under it. */
  within<T>(callId: string, run: () => T): T {
    const span = this.#calls.get(callId);
    if (!this.#otel || !span) return run();
    const { context, trace } = this.#otel.api;
    return context.with(trace.setSpan(context.active(), span), run);
  }

  end(error: SonicHandError | undefined): void {
    if (this.#otel) this.#finish(this.#otel.session, error?.code);
  }

  #child(name: string, parent: Otel.Span, attributes: Otel.Attributes): Otel.Span {
    const { api, tracer } = this.#otel as { api: OtelApi; tracer: Otel.Tracer };
    return tracer.startSpan(name, { attributes }, api.trace.setSpan(api.context.active(), parent));
  }

  /** Only the code of an error is kept, since its message may quote the conversation. */
  #finish(span: Otel.Span, errorCode: string | undefined): void {
    if (errorCode && this.#otel) {
      span.setAttribute('error.type', errorCode).setStatus({ code: this.#otel.api.SpanStatusCode.ERROR });
    }
    span.end();
  }
}

function tokenAttributes({ tokens }: Usage): Otel.Attributes {
  return {
    'gen_ai.usage.input_tokens': tokens.inputSpeech + tokens.inputText,
    'gen_ai.usage.output_tokens': tokens.outputSpeech + tokens.outputText,
  };
}
