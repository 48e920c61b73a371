/** Translates a job's `container` and `services`. */
import { MAX_READY_SECONDS } from '../../../../config/items/setup/schema.ts';
import { faultInEnvName } from '../../../../model/builds/env-names.ts';
import { fullImageName } from '../../../../model/builds/images.ts';
import { DEFAULT_READY_SECONDS } from '../../../../model/builds/setup.ts';
import type { Scope } from '../expressions/scope.ts';
import { asSetting } from '../expressions/text.ts';
import type { Row } from '../matrix/expand.ts';
import { Unsupported, type Notes } from '../notes.ts';
import { translateEnv } from '../script/steps.ts';
import type { Container, Job } from '../workflow/schema.ts';

const CARRIED = ['image', 'env', 'ports', 'options'];
const SECONDS = new Map(Object.entries({ ms: 0.001, s: 1, m: 60, h: 3600 }));

/** An option is a name, and perhaps a value that may be in quotes. */
const OPTION = /(--?[\w-]+)(?:(?:=|\s+(?!-))((?:"(?:\\.|[^"\\])*"|'[^']*'|[^\s"'])+))?/g;

export function imageIn(row: Row, scope: Scope, { image }: Container): string {
  const name = scope.fixedIn(row, image).replace(/^docker:\/\//, '');
  if (name === '' || fullImageName(name)) return name;
  throw new Unsupported(`"${name}" is no name of an image. Write one such as python:3.12.`);
}

export function servicesOf({ services }: Job, scope: Scope, notes: Notes): Record<string, object> {
  const entries = Object.entries(services ?? {}).flatMap(([name, written]) => {
    const service = notes.require(['services', name], () => serviceOf(name, written, scope, notes));
    return service ? [[name.toLowerCase(), service] as const] : [];
  });
  return Object.fromEntries(entries);
}

function serviceOf(name: string, service: Container, scope: Scope, notes: Notes): object {
  const at = ['services', name];
  if (!/^[a-z][\w-]{0,39}$/i.test(name))
    throw new Unsupported('Name the service with up to 40 letters and digits.');
  if (scope.rows.some((row) => imageIn(row, scope, service) === ''))
    throw new Unsupported('A service needs an image in every combination. Split the job.');

  notes.addLeftovers(at, service, CARRIED);
  for (const port of service.ports ?? []) notes.require([...at, 'ports'], () => checkPort(scope.fixed(port)));

  const options = optionsOf(asSetting(scope.text(service.options ?? '')));
  const env = new Map(
    [...translateEnv(service.env, scope, notes, [...at, 'env'])].map(([key, value]) => [
      key,
      asSetting(value),
    ]),
  );

  for (const [option, value] of options) {
    const [, key = '', assigned = ''] = /^(\w+)=(.*)$/s.exec(value) ?? [];
    if (['-e', '--env'].includes(option) && !faultInEnvName(key)) env.set(key, assigned);
    else if (!option.startsWith('--health-'))
      notes.add(
        [...at, 'options'],
        `The option ${option} is left out. Check that the service can do without it.`,
      );
  }

  return {
    image: asSetting(scope.text(service.image)).replace(/^docker:\/\//, ''),
    ...(env.size > 0 && { env: Object.fromEntries(env) }),
    ...readinessOf(new Map(options)),
  };
}

function checkPort(mapping: string): void {
  const [inner, outer = inner] = mapping
    .replace(/\/\w+$/, '')
    .split(':')
    .reverse();
  if (outer !== inner)
    throw new Unsupported(
      `Ports are not mapped. Have the job use the port ${inner ?? ''} in place of ${outer ?? ''}.`,
    );
}

function optionsOf(text: string): [name: string, value: string][] {
  const unquoted = (value: string) =>
    value.replace(/"((?:\\.|[^"\\])*)"|'([^']*)'/g, (_, double?: string, single?: string) => {
      return single ?? double?.replace(/\\(["\\])/g, '$1') ?? '';
    });
  return [...text.matchAll(OPTION)].map(([, name = '', value = '']) => [name, unquoted(value)]);
}

/** Sluice asks more often than Docker does, and waits at least as long as Docker would have. */
function readinessOf(options: ReadonlyMap<string, string>): object {
  const ready = options.get('--health-cmd');
  if (!ready) return {};

  const secondsOf = (option: string, otherwise: string) =>
    [...(options.get(option) ?? otherwise).matchAll(/([\d.]+)(ms|s|m|h)/g)].reduce(
      (sum, [, count, unit = '']) => sum + Number(count) * (SECONDS.get(unit) ?? 0),
      0,
    );
  const tries = Number(options.get('--health-retries')) || 3;
  const wait =
    options.has('--health-interval') || options.has('--health-retries')
      ? tries * secondsOf('--health-interval', '30s')
      : 0;
  const seconds = Math.min(Math.ceil(secondsOf('--health-start-period', '') + wait), MAX_READY_SECONDS);
  return { ready, ...(seconds > DEFAULT_READY_SECONDS && { 'ready-timeout': seconds }) };
}
