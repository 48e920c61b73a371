/** Lists the system's programs and settings, which every sandbox shows read-only. */
import { existsSync, lstatSync, readdirSync, readlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';

const PROGRAMS = ['/usr', '/bin', '/sbin', '/lib', '/lib32', '/lib64', '/nix/store'];

/** From `/etc`, only what programs need to start and to reach the network is shown. The rest may hold passwords. */
const SETTING_PATTERNS = [
  ...['alternatives', 'ld\\.so\\..*', 'resolv\\.conf', 'hosts', 'host\\.conf', 'gai\\.conf'],
  ...['nsswitch\\.conf', 'protocols', 'services', 'localtime', 'timezone', 'mime\\.types'],
  ...['fonts', '.*-release', 'debian_version', 'crypto-policies', 'python3.*', 'java.*', 'perl'],
];
const SETTINGS = new RegExp(`^(${SETTING_PATTERNS.join('|')})$`);

export const CERTIFICATES = [
  ...['/etc/ssl/certs', '/etc/ssl/cert.pem', '/etc/ssl/openssl.cnf', '/etc/ca-certificates'],
  ...['/etc/pki/tls/certs', '/etc/pki/tls/cert.pem', '/etc/pki/ca-trust'],
];

export function systemMounts(): { folders: string[]; options: string[] } {
  const present = PROGRAMS.filter((path) => existsSync(path));
  const links = present.filter((path) => lstatSync(path).isSymbolicLink());

  const settings = readdirSync('/etc').flatMap((name) => (SETTINGS.test(name) ? join('/etc', name) : []));
  const folders = [...present.filter((path) => !links.includes(path)), ...ownNode()];

  return {
    folders,
    options: [
      ...links.flatMap((path) => ['--symlink', readlinkSync(path), path]),
      ...[...folders, ...settings, ...CERTIFICATES].flatMap((path) => ['--ro-bind-try', path, path]),
    ],
  };
}

/** The Node that runs Sluice is shown too, with its npm, since version managers keep it in a home folder. */
function ownNode(): string[] {
  const bin = dirname(process.execPath);
  if (bin.startsWith('/usr/')) return [];

  // Some builds of Node, such as conda's, need the libraries that lie beside the program.
  const lib = join(bin, '../lib');
  const isShared = existsSync(lib) && readdirSync(lib).some((name) => name.startsWith('libnode.so'));
  return [bin, isShared ? lib : join(lib, 'node_modules')];
}
