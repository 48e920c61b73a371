/** The routes for the public keys of projects and tenants. */
import { readEndpoint, type Endpoint } from '../endpoint.ts';
import { projectNamed, type WebServices } from '../services.ts';

export function keyEndpoints(services: WebServices): Endpoint[] {
  const { publicKeys } = services;

  // The project is looked up first, so that no key is ever made for a name outside the tenant.
  const ofProject = (folder: string, kind: 'secrets' | 'project-ssh', summary: string) =>
    readEndpoint(`${folder}/:file{.+\\.pub}`, {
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
    readEndpoint('tenant-ssh-key/ssh.pub', {
      answer: 'text/plain',
      summary: "The tenant's SSH key.",
      handle: async ({ context, tenant }) => context.text(await publicKeys.ofTenant(tenant)),
    }),
  ];
}
