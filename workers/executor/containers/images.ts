/** Makes sure that the engine has an image, and reads what the image says of itself. */
import { z } from 'zod';

import { UserError } from '../../../model/faults/errors.ts';
import { parseJson } from '../../../model/values/json.ts';
import type { Engine } from './engine.ts';

const PULL_TIMEOUT_MS = 20 * 60_000;

const REFUSED = /unauthorized|denied|authentication required|no basic auth|forbidden/i;
const ABSENT = /manifest unknown|name unknown|not found|no matching manifest|no image found|does not exist/i;

const healthcheck = z.object({ Test: z.array(z.string()).nullish() }).nullish();

const inspection = z.array(
  z.object({
    Id: z.string(),
    Healthcheck: healthcheck,
    Config: z
      .object({ ExposedPorts: z.record(z.string(), z.unknown()).nullish(), Healthcheck: healthcheck })
      .nullish(),
  }),
);

export interface Image {
  readonly name: string;
  /** A container is started by this id, so that all of a build's have the same image while its tag moves. */
  readonly id: string;
  readonly tcpPorts: readonly number[];
  readonly healthCommand?: readonly string[];
}

export interface ImageRequest {
  readonly engine: Engine;
  readonly alwaysPulls: boolean;
  readonly note: (text: string) => void;
  readonly cancel: AbortSignal;
}

/** `name` is a full name. The site's credentials are those with which its user has logged in to the registry. */
export async function provideImage(name: string, request: ImageRequest): Promise<Image> {
  const { engine, alwaysPulls, note, cancel } = request;
  // An image under `localhost/` was built on this machine, and no registry has it.
  const isLocal = name.startsWith('localhost/');

  const present = alwaysPulls && !isLocal ? undefined : await inspect(name, request);
  if (present) return present;
  if (isLocal)
    throw new UserError(`The executor has no image ${name}. Build it there, or name one of a registry.`);

  note(`The image ${name} is being pulled.`);
  const reply = await engine.call(['pull', '--quiet', name], { timeoutMs: PULL_TIMEOUT_MS, cancel });
  const pulled = reply.passed ? await inspect(name, request) : undefined;
  if (pulled) return pulled;
  throw whyNotPulled(engine, name, reply.complaint);
}

async function inspect(name: string, { engine, cancel }: ImageRequest): Promise<Image | undefined> {
  const reply = await engine.call(['image', 'inspect', name], { cancel });
  if (!reply.passed && /no such (image|object)|not known/i.test(reply.complaint)) return undefined;

  const [found] = inspection.safeParse(parseJson(reply.output)).data ?? [];
  if (!found) throw engine.fault(`cannot look for the image ${name}`, reply.complaint);

  const ports = Object.keys(found.Config?.ExposedPorts ?? {}).filter((port) => /^\d+(\/tcp)?$/.test(port));
  const [kind, ...words] = (found.Config?.Healthcheck ?? found.Healthcheck)?.Test ?? [];
  const healthCommand = { CMD: words, 'CMD-SHELL': ['/bin/sh', '-c', words.join(' ')] }[kind ?? ''];
  return { name, id: found.Id, tcpPorts: ports.map((port) => parseInt(port)), healthCommand };
}

/** Some registries refuse a name that they lack, so as not to tell which private images exist. */
function whyNotPulled(engine: Engine, name: string, complaint: string): Error {
  const fault = engine.fault(`cannot pull ${name}`, complaint);
  if (engine.isAway({ passed: false, output: '', complaint }) || /permission denied/i.test(complaint))
    return fault;

  const registry = name.slice(0, name.indexOf('/'));
  if (REFUSED.test(complaint)) {
    return new UserError(
      `The registry refuses the image ${name}. Check its name. If it is private, run "${engine.name} login ${registry}" ` +
        `on the executor, as the user who runs Sluice. The engine said: ${complaint}`,
    );
  }
  return ABSENT.test(complaint)
    ? new UserError(`There is no image ${name}. Check its name and its tag. The engine said: ${complaint}`)
    : fault;
}
