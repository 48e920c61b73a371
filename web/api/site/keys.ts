/** The public halves of a site's keys. */
import { endpoint, TENANT, type Endpoint } from '../endpoint.ts';
import { projectNamed, type Services } from '../services.ts';

export function keyEndpoints(services: Services): Endpoint[] {
  const { publicKeys } = services;

  // Only a project of the tenant gets a key.
  const ofProject = (folder: string, kind: 'secrets' | 'project-ssh', summary: string) =>
    endpoint({
      method: 'get',
      path: `${TENANT}/${folder}/:file{.+\\.pub}`,
      needs: 'read',
      summary,
      answer: 'text/plain',
      async handle({ context, tenant, param }) {
        const project = await projectNamed(services, tenant, param('file').slice(0, -'.pub'.length));
        return context.text(await publicKeys.ofProject(kind, project));
      },
    });

  return [
    ofProject(
      'key',
      'secrets',
      "The key that a project's secrets are encrypted with. The file is PROJECT.pub.",
    ),
    ofProject('project-ssh-key', 'project-ssh', "A project's SSH key. The file is PROJECT.pub."),
    endpoint({
      method: 'get',
      path: `${TENANT}/tenant-ssh-key/ssh.pub`,
      needs: 'read',
      answer: 'text/plain',
      summary: "The tenant's SSH key.",
      handle: async ({ context, tenant }) => context.text(await publicKeys.ofTenant(tenant)),
    }),
  ];
}
