import { once } from 'node:events';

import { connect, type IClientOptions, type MqttClient } from 'mqtt';

import { messageOf as causeOf, UserError } from '../../model/faults/errors.ts';
import { Unavailable } from '../../model/faults/failure.ts';
import type { Report } from '../../model/work/source.ts';
import { fileSetting, numberSetting, textSetting } from '../remote/settings.ts';
import { sinkOf } from '../remote/sink.ts';
import type { Sink, SourceOptions } from '../source.ts';
import type { MqttOptions } from './dialect.ts';
import { messageOf, topicOf } from './message.ts';

export function createMqttSink({ connection, log }: SourceOptions): Sink {
  const [ca, cert, key] = ['ca_certs', 'certfile', 'keyfile'].map((name) => fileSetting(connection, name));
  const host = textSetting(connection, 'server') ?? 'localhost';

  const options: IClientOptions & { ciphers?: string } = {
    host,
    port: numberSetting(connection, 'port', 1883),
    protocol: (ca ?? cert) ? 'mqtts' : 'mqtt',
    username: textSetting(connection, 'user'),
    password: textSetting(connection, 'password'),
    ca,
    cert,
    key,
    ciphers: textSetting(connection, 'ciphers'),
    keepalive: numberSetting(connection, 'keepalive', 60),
    // The library would queue messages in memory for ever. Here a report that fails is sent again by its pipeline.
    reconnectPeriod: 0,
  };
  let session: { client: MqttClient; ready: Promise<unknown>; lost: Promise<never> } | undefined;

  function open(): NonNullable<typeof session> {
    const client = connect(options);
    const lost = new Promise<never>((_, reject) => {
      client.on('error', reject);
      client.on('close', () => reject(new Error('the connection was closed')));
    }).finally(() => {
      if (session?.client === client) session = undefined;
      client.end(true);
    });

    const ready = once(client as unknown as NodeJS.EventEmitter, 'connect');
    for (const promise of [lost, ready]) promise.catch(() => undefined);
    return { client, ready, lost };
  }

  async function send(report: Report): Promise<void> {
    const { client, ready, lost } = (session ??= open());
    const { qos = 0 } = report.options as MqttOptions;
    const publish = () => client.publishAsync(topicOf(report), JSON.stringify(messageOf(report)), { qos });

    await Promise.race([ready.then(publish), lost]).catch((error: unknown) => {
      throw new Unavailable(`The MQTT broker ${host} does not take the message (${causeOf(error)}).`);
    });
  }

  async function probe(): Promise<void> {
    const { ready, lost } = (session ??= open());
    await Promise.race([ready, lost]).catch((error: unknown) => {
      throw new UserError(`The MQTT broker ${host} cannot be used (${causeOf(error)}). Check the settings.`);
    });
  }

  return sinkOf(log, { send, probe, close: () => session?.client.end(true) });
}
