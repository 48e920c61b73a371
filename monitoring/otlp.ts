/** Exports spans in batches. When the collector does not keep up, spans are dropped. */
import { readFileSync } from 'node:fs';
import { ROOT_CONTEXT, SpanStatusCode, trace, TraceFlags, type Attributes } from '@opentelemetry/api';
import { resourceFromAttributes } from '@opentelemetry/resources';
import {
  BatchSpanProcessor,
  RandomIdGenerator,
  TracerProvider,
  type SpanExporter,
} from '@opentelemetry/sdk-trace';
import type { Logger } from 'pino';

import { messageOf, UserError } from '../model/faults/errors.ts';
import type { TracingSettings } from '../model/site/monitoring.ts';
import type { Span } from './spans.ts';

const MAX_WAITING_SPANS = 4096;
const BATCH_DELAY_MS = 1000;

const UNREACHABLE = 'Spans do not reach the collector. Check [tracing] endpoint.';

export interface SpanSink {
  add(span: Span): void;
  close(): Promise<void>;
}

export async function openOtlp(settings: TracingSettings, about: Attributes, log: Logger): Promise<SpanSink> {
  const exporter = withFailureWarning(await exporterOf(settings), log);
  const random = new RandomIdGenerator();
  let next: Span | undefined;

  const batching = { exporter, maxQueueSize: MAX_WAITING_SPANS, scheduledDelayMillis: BATCH_DELAY_MS };
  const provider = new TracerProvider({
    resource: resourceFromAttributes({ 'service.name': settings.serviceName, ...about }),
    spanProcessors: [new BatchSpanProcessor(batching)],
    // An id generator is the library's only way to accept a span's ids from outside.
    idGenerator: {
      generateTraceId: () => next?.traceId ?? random.generateTraceId(),
      generateSpanId: () => next?.spanId ?? random.generateSpanId(),
    },
  });
  const tracer = provider.getTracer('sluice');

  return {
    add(span) {
      const { traceId, parentId: spanId, name, durationMs, attributes } = (next = span);
      const parent = spanId
        ? trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: TraceFlags.SAMPLED })
        : ROOT_CONTEXT;
      const nowMs = Date.now();

      const startTime = new Date(nowMs - Math.max(0, durationMs));
      const started = tracer.startSpan(name, { startTime, attributes }, parent);
      if (span.hasFailed) started.setStatus({ code: SpanStatusCode.ERROR });
      started.end(new Date(nowMs));
    },

    close: () => provider.shutdown().catch(() => undefined),
  };
}

async function exporterOf(settings: TracingSettings): Promise<SpanExporter> {
  const { protocol, endpoint, timeoutMs: timeoutMillis, isCompressed, isInsecure } = settings;
  const [ca, cert, key] = [settings.tlsCa, settings.tlsCert, settings.tlsKey].map(read);
  const { CompressionAlgorithm } = await import('@opentelemetry/otlp-exporter-base');
  const common = {
    url: endpoint,
    timeoutMillis,
    compression: isCompressed ? CompressionAlgorithm.GZIP : CompressionAlgorithm.NONE,
  };

  if (protocol === 'http/protobuf') {
    const { OTLPTraceExporter } = await import('@opentelemetry/exporter-trace-otlp-proto');
    return new OTLPTraceExporter({ ...common, httpAgentOptions: { keepAlive: true, ca, cert, key } });
  }

  const { OTLPTraceExporter } = await import('@opentelemetry/exporter-trace-otlp-grpc');
  const { credentials } = await import('@grpc/grpc-js');
  const isPlain = isInsecure || (endpoint ?? 'http://').startsWith('http://');
  const channel = isPlain ? credentials.createInsecure() : credentials.createSsl(ca, key, cert);
  return new OTLPTraceExporter({ ...common, credentials: channel });
}

function read(path: string | undefined): Buffer | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (error) {
    throw new UserError(
      `A file named under [tracing] cannot be read: ${messageOf(error)}. Correct its path.`,
    );
  }
}

/** Wraps an exporter so that it logs one warning when exports begin to fail. */
function withFailureWarning(exporter: SpanExporter, log: Logger): SpanExporter {
  let isFailing = false;

  return {
    shutdown: () => exporter.shutdown(),
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        const { error } = result;
        if (error && !isFailing) log.warn({ reason: messageOf(error) }, UNREACHABLE);
        isFailing = error !== undefined;
        done(result);
      }),
  };
}
