/** Decides whether the site lets a job have the container that it asks for. */
import { existsSync, realpathSync } from 'node:fs';

import type { ContainerRight } from '../../../config/site/containers.ts';
import { fullImageName, matchesImagePattern } from '../../../model/builds/images.ts';
import type { ContainerSpec, Volume } from '../../../model/builds/setup.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { ExecutorServices } from '../services.ts';
import { bindOption, type Engine } from './engine.ts';

/** Clients look for the engine's API here. */
const SOCKET_IN_CONTAINER = '/var/run/docker.sock';

type Site = Pick<ExecutorServices, 'settings' | 'wrapper'>;
type Trust = 'trusted' | 'untrusted';

export interface GrantedContainer {
  readonly image: string;
  /** The options of `run` that give the container what it has been granted, and take away the rest. */
  readonly options: readonly string[];
}

/** @throws UserError if the job asks for anything that the site does not allow. */
export function grantContainer(
  site: Site,
  engine: Engine,
  spec: ContainerSpec,
  isTrusted: boolean,
): GrantedContainer {
  const trust = isTrusted ? 'trusted' : 'untrusted';
  const image = allowedImage(site, spec.image);
  if (spec.privileged) assertRight(site, trust, 'privileged', spec);
  if (spec.engineSocket) assertRight(site, trust, 'engine-socket', spec);

  // With raw sockets, a job could get around the routes of a private network.
  const confined = ['--security-opt=no-new-privileges', '--cap-drop=NET_RAW', '--cap-drop=MKNOD'];
  const options = [
    ...(spec.privileged ? ['--privileged'] : confined),
    ...(spec.engineSocket ? [socketOption(engine)] : []),
    ...(spec.volumes ?? []).map((volume) => volumeOption(site, trust, volume)),
  ];
  return { image, options };
}

function allowedImage({ settings }: Site, written: string): string {
  const image = fullImageName(written);
  if (image === undefined)
    throw new UserError(`"${written}" is no name of an image. Write one such as python:3.12.`);

  const allowed = settings.containers?.allowedImages;
  if (!allowed || allowed.some((pattern) => matchesImagePattern(pattern, image))) return image;
  throw new UserError(
    `This site does not allow the image ${image}. Use one of ${allowed.join(', ')}, ` +
      'or ask its operator to add it to allowed_images in [executor].',
  );
}

function assertRight(
  { settings }: Site,
  trust: Trust,
  right: ContainerRight,
  { image }: ContainerSpec,
): void {
  if (settings.containers?.[`${trust}Rights`]?.includes(right)) return;
  throw new UserError(
    `The container ${image} asks for "${right}", which this site does not allow. ` +
      `Remove that, or ask its operator to add it to ${trust}_container_rights in [executor].`,
  );
}

function socketOption(engine: Engine): string {
  if (existsSync(engine.socket)) return bindOption(engine.socket, SOCKET_IN_CONTAINER, false);
  throw new UserError(
    `The job asks for the socket of ${engine.name}, and ${engine.socket} is not there. Start its service.`,
  );
}

/** Only a listed path itself can be mounted. Below a writable one, an earlier job could have left a link. */
function volumeOption(
  { settings, wrapper }: Site,
  trust: Trust,
  { source, target, readOnly }: Volume,
): string {
  const granted = settings[`${trust}Paths`];
  const path = source.replace(/(?<=.)\/$/, '');

  if (!granted.writable.includes(path) && !(readOnly && granted.readOnly.includes(path))) {
    const setting = `${trust}_${readOnly ? 'ro' : 'rw'}_paths`;
    throw new UserError(
      `The job asks for the volume ${path}, which this site does not allow. ` +
        `Remove it, or ask the operator to add that very path to ${setting} in [executor].`,
    );
  }
  if (!existsSync(path))
    throw new UserError(`The volume ${path} does not exist on the executor. Make it there.`);

  // The sandbox covers the site's own files where they lie below a path that it shows, and a container cannot.
  const folder = realpathSync(path).replace(/\/?$/, '/');
  if (wrapper.hidden.some((own) => existsSync(own) && `${realpathSync(own)}/`.startsWith(folder)))
    throw new UserError(
      `The volume ${path} holds files of the site itself. Ask the operator to allow a narrower path.`,
    );
  return bindOption(path, target, readOnly);
}
