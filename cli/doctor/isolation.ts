/** Checks what jobs need for `container`, `services` and `network`. Only those jobs do, so each lack is a warning. */
import { RESOURCE_KEYS, RESOURCES } from '../../model/builds/resources.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { Site } from '../../config/site/site.ts';
import { openEngine } from '../../workers/executor/containers/engine.ts';
import { enforceableBy, LIMITS_REMEDY } from '../../workers/executor/containers/limits.ts';
import { tryPrivateNetwork } from '../../workers/executor/network/own-network.ts';
import { examine, type DoctorFinding } from './finding.ts';

export function examineContainers(site: Site | undefined): Promise<DoctorFinding> {
  const settings = site?.jobs.containers;

  const check = async () => {
    if (settings?.engine === 'none') return 'They are turned off.';

    const engine = openEngine(settings);
    const enforceable = await enforceableBy(engine);
    const answers = `${engine.name} answers, ${(await engine.isRootless()) ? 'rootless' : 'as root'}.`;
    const others = RESOURCES.filter((resource) => !enforceable.includes(resource)).map(
      (each) => RESOURCE_KEYS[each],
    );
    if (others.length === 0) return answers;
    throw new UserError(`${answers} It cannot enforce limits on ${others.join(', ')}. ${LIMITS_REMEDY}`);
  };
  return examine('containers', check, 'warning');
}

export function examineNetwork(): Promise<DoctorFinding> {
  return examine('private network', () => tryPrivateNetwork().then(() => 'A build can have one.'), 'warning');
}
