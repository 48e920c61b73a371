/** What listens to a node in tests and benchmarks: a statsd server, an OTLP collector, and a reader of scrapes. */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { Server, ServerCredentials } from '@grpc/grpc-js';

export interface StatsdLine {
  name: string;
  value: number;
  type: string;
  /** The sender's port. */
  from: number;
}

export class StatsdServer {
  readonly lines: StatsdLine[] = [];
  /** What came, and is no line of plain statsd. */
  readonly junk: string[] = [];
  readonly #socket = createSocket({ type: 'udp4', recvBufferSize: 4 << 20 });
  #isOpen = true;

  async listen(): Promise<this> {
    this.#socket.on('message', (packet, { port }) => {
      for (const line of String(packet).split('\n').filter(Boolean)) {
        const [, name, value, type] = /^([!-9;-{}~]+):(\d+(?:\.\d+)?)\|(c|g|ms)$/.exec(line) ?? [];
        if (name) this.lines.push({ name, value: Number(value), type, from: port });
        else this.junk.push(line);
      }
    });
    await once(this.#socket.bind(0, '127.0.0.1'), 'listening');
    return this;
  }

  get port(): number {
    return this.#socket.address().port;
  }

  get settings(): string[] {
    return ['[statsd]', 'server=127.0.0.1', `port=${this.port}`];
  }

  values(name: string, type: string): number[] {
    return this.lines.filter((line) => line.name === name && line.type === type).map(({ value }) => value);
  }

  count(name: string): number {
    return this.values(name, 'c').reduce((sum, value) => sum + value, 0);
  }

  gauge(name: string): number | undefined {
    return this.values(name, 'g').at(-1);
  }

  close(): void {
    if (this.#isOpen) this.#socket.close();
    this.#isOpen = false;
  }
}

export class Collector {
  readonly spans: ReturnType<typeof spansOf> = [];
  settings: string[] = [];
  close = () => {};

  async overHttp(listener?: RequestListener): Promise<this> {
    const server = createServer(
      listener ??
        (async (request, response) => {
          const body = await buffer(request);
          this.spans.push(...spansOf(request.headers['content-encoding'] ? gunzipSync(body) : body));
          response.end();
        }),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');

    const endpoint = `endpoint=http://127.0.0.1:${server.address().port}/v1/traces`;
    this.settings = ['[tracing]', 'enabled=true', 'protocol=http/protobuf', endpoint];
    this.close = () => server.close().closeAllConnections();
    return this;
  }

  async overGrpc(): Promise<this> {
    const server = new Server();
    const asItIs = (bytes) => bytes;
    const take = ({ request }, answer) => {
      this.spans.push(...spansOf(request));
      answer(null, Buffer.alloc(0));
    };
    server.register(
      '/opentelemetry.proto.collector.trace.v1.TraceService/Export',
      take,
      asItIs,
      asItIs,
      'unary',
    );
    const port = await new Promise((resolve) =>
      server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_, bound) => resolve(bound)),
    );

    this.settings = ['[tracing]', 'enabled=true', 'insecure=true', `endpoint=127.0.0.1:${port}`];
    this.close = () => server.forceShutdown();
    return this;
  }
}

/** The numbers are those of OTLP's trace.proto. */
function spansOf(request: Buffer) {
  return fieldsOf(request, 1).flatMap((batch) => {
    const resource = attributesOf(fieldsOf(batch, 1)[0], 1);

    return fieldsOf(batch, 2)
      .flatMap((scope) => fieldsOf(scope, 2))
      .map((span) => {
        const [trace, id, parent] = [1, 2, 4].map((field) => fieldsOf(span, field)[0]?.toString('hex'));
        const [startMs, endMs] = [7, 8].map((field) =>
          Number(fieldsOf(span, field)[0].readBigUInt64LE() / 1_000_000n),
        );
        const hasFailed = fieldsOf(span, 15).some((status) => fieldsOf(status, 3)[0] === 2);
        const name = String(fieldsOf(span, 5)[0]);
        return {
          trace,
          id,
          parent,
          name,
          startMs,
          endMs,
          hasFailed,
          resource,
          attributes: attributesOf(span, 9),
        };
      });
  });
}

function attributesOf(message: Buffer, field: number): Record<string, string> {
  const pairOf = (pair) => [String(fieldsOf(pair, 1)[0]), String(fieldsOf(fieldsOf(pair, 2)[0], 1)[0])];
  return Object.fromEntries(fieldsOf(message, field).map(pairOf));
}

/** The values of one field of a protobuf message. */
function fieldsOf(message: Buffer, wanted: number) {
  let at = 0;
  const varint = (): number => {
    const byte = message[at++];
    return byte < 128 ? byte : byte - 128 + 128 * varint();
  };
  const bytes = (length: number) => message.subarray(at, (at += length));
  const readers = { 0: varint, 1: () => bytes(8), 2: () => bytes(varint()), 5: () => bytes(4) };

  const values = [];
  while (at < message.length) {
    const tag = varint();
    const value = readers[tag & 7]();
    if (tag >> 3 === wanted) values.push(value);
  }
  return values;
}

/** The samples of a scrape, by their name and labels as they are written. */
export function samplesOf(text: string): Record<string, number> {
  const lines = text.split('\n').filter((line) => line && !line.startsWith('#'));
  return Object.fromEntries(lines.map((line) => [line.replace(/ \S+$/, ''), Number(line.split(' ').at(-1))]));
}
