import { createTransport } from 'nodemailer';

import { messageOf, UserError } from '../../model/faults/errors.ts';
import { Unavailable } from '../../model/faults/failure.ts';
import { labelOf, projectOf, type Subject } from '../../model/speculation.ts';
import type { Report } from '../../model/work/source.ts';
import { clip } from '../change-text.ts';
import { flagSetting, numberSetting, textSetting } from '../remote/settings.ts';
import { sinkOf } from '../remote/sink.ts';
import type { Sink, SourceOptions } from '../source.ts';
import type { MailOptions } from './dialect.ts';

const MAX_SUBJECT_LENGTH = 250;
const TIMEOUT_MS = 60_000;

export function createSmtpSink({ connection, log }: SourceOptions): Sink {
  const text = (key: string) => textSetting(connection, key);
  const [host, user, pass] = [text('server') ?? 'localhost', text('user'), text('password')];
  const usesTls = flagSetting(connection, 'use_starttls', false);

  const transport = createTransport({
    host,
    port: numberSetting(connection, 'port', 25),
    requireTLS: usesTls,
    ignoreTLS: !usesTls,
    connectionTimeout: TIMEOUT_MS,
    socketTimeout: TIMEOUT_MS,
    disableFileAccess: true,
    disableUrlAccess: true,
    ...(user !== undefined && pass !== undefined && { auth: { user, pass } }),
  });

  async function send(report: Report): Promise<void> {
    const { to = text('default_to') ?? 'zuul', from = text('default_from') ?? 'zuul' } =
      report.options as MailOptions;
    const mail = {
      from: withHost(from, host),
      to: to.split(',').map((one) => withHost(one.trim(), host)),
      subject: subjectOf(report),
      text: bodyOf(report),
      // With the same id, a mail that is sent twice is shown once.
      messageId: `<${report.marker}@sluice>`,
    };
    await transport.sendMail(mail).catch((error: unknown) => {
      const { responseCode = 0, code } = error as { responseCode?: number; code?: string };
      const isFinal = responseCode >= 500 && code !== 'EAUTH';
      throw new (isFinal ? UserError : Unavailable)(
        `The mail server ${host} does not take the mail (${messageOf(error)}).`,
      );
    });
  }

  async function probe(): Promise<void> {
    await transport.verify().catch((error: unknown) => {
      throw new UserError(
        `The mail server ${host} cannot be used (${messageOf(error)}). Check the settings.`,
      );
    });
  }

  return sinkOf(log, { send, probe, close: () => transport.close() });
}

function withHost(address: string, host: string): string {
  return address.includes('@') ? address : `${address}@${host}`;
}

function bodyOf({ facts, text }: Report): string {
  const lines = facts.subjects.map((subject) =>
    [labelOf(subject), subject.kind === 'change' ? subject.change.url : ''].join(' '),
  );
  return `${lines.map((line) => line.trim()).join('\n')}\n\n${text}\n`;
}

function subjectOf({ options, facts, subject }: Report): string {
  const { subject: written = 'Report for {changes} in {pipeline}' } = options as MailOptions;
  const fields = new Map([
    ...Object.entries({ pipeline: facts.pipeline, 'pipeline.name': facts.pipeline }),
    ...Object.entries({ changes: facts.subjects.map(labelOf).join(' '), change: labelOf(subject) }),
    ...Object.entries(fieldsOf(subject)).map(([name, value]) => [`change.${name}`, value] as const),
  ]);

  const filled = written.replace(/\{([\w.]+)\}/g, (whole, name: string) => fields.get(name) ?? whole);
  return clip(filled.replace(/\p{Cc}+/gu, ' '), MAX_SUBJECT_LENGTH);
}

function fieldsOf(subject: Subject): Record<string, string> {
  const { project } = projectOf(subject);
  const common = { project, 'project.name': project };
  if (subject.kind === 'ref') {
    const { ref, oldCommit, newCommit } = subject.update;
    const branch = ref.replace(/^refs\/heads\//, '');
    return { ...common, ref, branch, oldrev: oldCommit, newrev: newCommit };
  }

  const { ref, branch, number, patchset, subject: title, url = '' } = subject.change;
  return { ...common, ref, branch, url, subject: title, number: String(number), patchset: String(patchset) };
}
