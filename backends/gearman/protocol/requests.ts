/** How the built-in server answers packets and administrative commands. */
import type { Precedence } from '../../../model/pipeline.ts';
import { ProtocolError, type GearmanPacket, type PacketType } from './packets.ts';
import { fit, type GearmanPeer, type JobQueue } from './queue.ts';

const NOTHING = Buffer.alloc(0);

export function takePacket(queue: JobQueue, member: GearmanPeer, packet: GearmanPacket): void {
  const { type, args } = packet;
  const [first = NOTHING] = args;
  if (type.startsWith('SUBMIT_JOB')) return submit(queue, member, packet);
  if (type.startsWith('GRAB_JOB')) return grab(queue, member, type);
  if (type.startsWith('WORK_')) return forward(queue, member, packet);

  switch (type) {
    case 'CAN_DO':
    case 'CAN_DO_TIMEOUT':
      return queue.register(member, String(first));
    case 'CANT_DO':
      return void member.functions.delete(String(first));
    case 'RESET_ABILITIES':
    case 'MASS_DO':
      member.functions.clear();
      for (const name of String(first).split('\0').filter(Boolean)) queue.register(member, name);
      return;

    case 'PRE_SLEEP':
      return queue.sleep(member);
    case 'SET_CLIENT_ID':
      member.id = fit(String(first) || '-');
      return;
    case 'GET_STATUS':
      return sendStatus(queue, member, String(first));
    case 'ECHO_REQ':
      return member.peer.send('ECHO_RES', first);
    case 'OPTION_REQ':
      return member.peer.send('OPTION_RES', first);
    case 'ALL_YOURS':
      return;
    default:
      throw new ProtocolError(`Only a server sends ${type}.`);
  }
}

function submit(queue: JobQueue, member: GearmanPeer, { type, args }: GearmanPacket): void {
  const [name, unique = NOTHING, data = NOTHING] = args;
  const precedence: Precedence = type.includes('HIGH') ? 'high' : type.includes('LOW') ? 'low' : 'normal';
  const client = type.endsWith('_BG') ? undefined : member;
  const job = queue.add({ name: String(name), unique, data, precedence, client });

  if (job) member.peer.send('JOB_CREATED', job.handle);
  else member.peer.send('ERROR', 'QUEUE_ERROR', 'The queue is full.');
}

function grab(queue: JobQueue, member: GearmanPeer, type: PacketType): void {
  const job = queue.grab(member);

  if (!job) member.peer.send('NO_JOB');
  else if (type === 'GRAB_JOB') member.peer.send('JOB_ASSIGN', job.handle, job.name, job.data);
  else member.peer.send('JOB_ASSIGN_UNIQ', job.handle, job.name, job.unique, job.data);
}

/** A worker speaks only for its own jobs. It may still speak of one from before a restart. */
function forward(queue: JobQueue, member: GearmanPeer, { type, args }: GearmanPacket): void {
  const job = queue.jobs.get(String(args[0]));
  if (job?.worker !== member) return;

  job.client?.peer.send(type, ...args);
  if (type === 'WORK_STATUS') job.progress = args.slice(1).map((number) => String(number).slice(0, 20));
  if (type === 'WORK_COMPLETE' || type === 'WORK_FAIL' || type === 'WORK_EXCEPTION') queue.remove(job);
}

function sendStatus({ jobs }: JobQueue, { peer }: GearmanPeer, handle: string): void {
  const job = jobs.get(handle);
  peer.send('STATUS_RES', handle, job ? '1' : '0', job?.worker ? '1' : '0', ...(job?.progress ?? ['0', '0']));
}

/** Returns the lines that answer an administrative command. */
export function takeCommand(queue: JobQueue, line: string): string[] {
  const command = line.trim();
  const handle = /^cancel job (\S+)$/.exec(command)?.[1];

  if (handle !== undefined) {
    const job = queue.jobs.get(handle);
    if (!job || job.worker) return ['ERR UNKNOWN_JOB'];

    queue.remove(job);
    job.client?.peer.send('WORK_FAIL', job.handle);
    return ['OK'];
  }

  switch (command) {
    case 'status':
      return [...queue.tallies()]
        .map(([name, { jobs, running, workers }]) => [name, jobs, running, workers].join('\t'))
        .concat('.');
    case 'workers':
      return [...queue.members]
        .map(({ number, peer, id, functions }) => [number, peer.address, id, ':', ...functions].join(' '))
        .concat('.');
    case 'version':
      return ['OK Sluice'];
    default:
      return ['ERR UNKNOWN_COMMAND Use+status,+workers+or+cancel+job'];
  }
}
