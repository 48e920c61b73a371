/** Where a site's monitoring goes, and what a probe is told. */

export interface StatsdSettings {
  readonly host: string;
  readonly port: number;
  readonly prefix?: string;
  readonly names: 'current' | 'v2';
}

export interface TracingSettings {
  readonly protocol: 'grpc' | 'http/protobuf';
  readonly endpoint?: string;
  readonly serviceName: string;
  readonly isInsecure: boolean;
  readonly timeoutMs: number;
  readonly isCompressed: boolean;
  /** Each of the three values is the path of a file. */
  readonly tlsCa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
}

/** A role's `prometheus_port`. */
export interface ProbePort {
  readonly role: string;
  readonly address: string;
  readonly port: number;
}

export interface MonitoringSettings {
  readonly statsd?: StatsdSettings;
  readonly tracing?: TracingSettings;
  readonly ports: readonly ProbePort[];
}

export type Health = 'INITIALIZING' | 'RUNNING' | 'PAUSED' | 'STOPPED';

export interface Probes {
  health(): Promise<Health>;
  /** In Prometheus's text format. Given a list of tenants, the text leaves out all others. */
  metrics(tenants?: readonly string[]): Promise<string>;
}
