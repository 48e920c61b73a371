/**
 * A stand-in for Gerrit 3.10, after its documentation of REST, SSH commands and events: its state, and what people do.
 * A change can be submitted with Code-Review+2 and Verified+2.
 */
import { createHash } from 'node:crypto';

import type { Files } from '../../support/git.ts';
import { APP, type Proposal, type TestForge } from '../forge.ts';
import { ForgeServer, type Request } from '../server.ts';
import {
  account,
  current,
  labelNamed,
  refOf,
  Refused,
  REQUIRED_LABELS,
  type GerritChange,
  type Patchset,
} from './change.ts';
import { answer, PASSWORD } from './rest.ts';
import { SshServer } from './ssh.ts';

export class GerritForge extends ForgeServer implements TestForge {
  readonly driver = 'gerrit';
  refEvents = ['ref-updated'];
  readonly changes: GerritChange[] = [];
  readonly ssh: SshServer;
  readonly cherryPicks = new Set<string>();
  readonly rebases = new Set<string>();
  submitsWholeTopic = false;
  /** With `false`, labels have the default function, from which Gerrit derives their submit requirements. */
  hasOwnRequirements = false;
  /** The projects whose changes Sluice's account is not shown. */
  readonly hidden = new Set<string>();
  /** As before Gerrit 2.12, an event names a branch without `refs/heads/`. */
  hasShortRefs = false;
  /** In seconds, as Gerrit keeps it. Each act takes one, and none of it is this machine's time. */
  clock = 1_800_000_000;

  readonly #extraSettings: Record<string, string>;
  #count = 0;

  constructor(folder: string, { withRest = true, settings = {} } = {}) {
    super(folder);
    this.ssh = new SshServer(this);
    this.#extraSettings = { ...(withRest && { password: PASSWORD }), ...settings };
  }

  get settings() {
    const { port, keyFile, knownHostsFile } = this.ssh;
    return {
      server: '127.0.0.1',
      baseurl: this.url,
      user: 'sluice',
      port: String(port),
      sshkey: keyFile,
      known_hosts: knownHostsFile,
      ...this.#extraSettings,
    };
  }

  async start() {
    await Promise.all([super.start(), this.ssh.start()]);
  }

  async stop() {
    await Promise.all([super.stop(), this.ssh.stop()]);
  }

  propose(
    files: Files,
    {
      project = APP,
      branch = 'main',
      text = '',
      parent,
      ...more
    }: Proposal & { topic?: string; wip?: boolean } = {},
  ): GerritChange {
    const number = ++this.#count;
    const id = `I${createHash('sha1').update(String(number)).digest('hex')}`;
    const change: GerritChange = {
      project,
      number,
      branch,
      id,
      commit: '',
      address: `${this.url}/c/${project}/+/${number}`,
      status: 'NEW',
      wip: false,
      message: `Change ${number}\n\n${text}\nChange-Id: ${id}`,
      hashtags: [],
      patchsets: [],
      messages: [],
      updated: 0,
      ...more,
    };
    this.changes.push(change);
    this.update(change, files, parent);
    return change;
  }

  update(change: GerritChange, files: Files, parent = `refs/heads/${change.branch}`) {
    this.upload(change, this.repo(change.project).commit(files, parent, change.message));
  }

  /** `labels` are the votes of a push with `%l=`, and `kind` says how the patchset differs from the one before. */
  upload(change: GerritChange, commit: string, labels: Record<string, number> = {}, kind = '.') {
    const votes = Object.entries(labels).map(([label, value]) => ({
      user: 'author',
      label,
      value,
      at: this.clock + 1,
    }));
    const cast = votes.map(({ label, value }) => ` ${label}${value > 0 ? '+' : ''}${value}`).join('');

    this.#addPatchset(change, commit, 'author', votes);
    this.#note(
      change,
      'author',
      `Uploaded patch set ${change.patchsets.length}${cast && `:${cast}`}${kind}`,
      'patchset-created',
    );
    if (cast)
      this.ssh.emit({ type: 'comment-added', change: { project: change.project, number: change.number } });
  }

  /** The changes that Sluice's account is shown. */
  get visible() {
    return this.changes.filter(({ project }) => !this.hidden.has(project));
  }

  approve(change: GerritChange) {
    this.review(change, 'reviewer', { labels: { 'Code-Review': 2 } });
  }

  /** As the web interface does it: the text is a comment on the patchset, and no part of the message. */
  comment(change: GerritChange, message: string, user = 'reviewer') {
    this.review(change, user, { comments: { '/PATCHSET_LEVEL': [{ message }] } });
  }

  /** Takes a `ReviewInput`. */
  review(change: GerritChange, user: string, input, number = change.patchsets.length) {
    const { labels = {}, message = '', comments = {} } = input;
    const patchset = change.patchsets[number - 1]!;
    const votes = Object.entries<number>(labels).map(([name, value]) => ({
      user,
      label: labelNamed(name),
      value,
      at: this.clock + 1,
    }));
    const remarks = Object.entries<{ message: string }[]>(comments).flatMap(([path, all]) =>
      all.map((one) => ({ ...one, user, path, at: this.clock + 1 })),
    );

    const stranger = remarks.find(
      ({ path }) => ![...this.filesOf(change, patchset), '/PATCHSET_LEVEL'].includes(path),
    );
    if (stranger)
      throw new Refused(400, `file ${stranger.path} not found in revision ${change.number},${number}`);
    if (Buffer.byteLength(message) > 16_384)
      throw new Refused(400, 'One or more comments were rejected in validation: Comment size exceeds limit');
    if (votes.length > 0 && change.status !== 'NEW')
      throw new Refused(409, 'Cannot reduce vote on labels for closed change');

    const valueOf = (label: string) =>
      patchset.votes.find((vote) => vote.user === user && vote.label === label)?.value ?? 0;
    const changed = votes.filter(({ label, value }) => valueOf(label) !== value);
    patchset.votes = [
      ...patchset.votes.filter(
        (vote) => vote.user !== user || !changed.some(({ label }) => label === vote.label),
      ),
      ...changed,
    ];
    patchset.comments.push(...remarks);
    change.tag = input.tag;
    if (changed.length + remarks.length + message.length === 0) return;

    const cast = changed.map(({ label, value }) =>
      value === 0 ? ` -${label}` : ` ${label}${value > 0 ? '+' : ''}${value}`,
    );
    const counted = remarks.length > 0 && `(${remarks.length} comment${remarks.length > 1 ? 's' : ''})`;
    const comment = [`Patch Set ${number}:${cast.join('')}`, counted, message].filter(Boolean).join('\n\n');
    const approvals = changed.map(({ label, value }) => ({
      type: label,
      description: label,
      value: String(value),
    }));
    this.#note(change, user, comment, 'comment-added', { author: account(user), comment, approvals });
  }

  deleteVote(change: GerritChange, label: string) {
    current(change).votes = current(change).votes.filter((vote) => vote.label !== label);
    this.#note(change, 'owner', `Removed ${label}+2 by <GERRIT_ACCOUNT_2>\n`, 'vote-deleted');
  }

  abandon(change: GerritChange) {
    change.status = 'ABANDONED';
    this.#note(change, 'author', 'Abandoned', 'change-abandoned');
  }

  restore(change: GerritChange) {
    change.status = 'NEW';
    this.#note(change, 'author', 'Restored', 'change-restored');
  }

  delete(change: GerritChange) {
    this.changes.splice(this.changes.indexOf(change), 1);
    this.ssh.emit({ type: 'change-deleted', change: { project: change.project, number: change.number } });
  }

  markReady(change: GerritChange) {
    change.wip = false;
    this.#note(change, 'author', 'Set Ready For Review', 'wip-state-changed');
  }

  addHashtag(change: GerritChange, tag: string) {
    change.hashtags.push(tag);
    this.#note(change, 'author', `Hashtag added: ${tag}`, 'hashtags-changed');
  }

  setDefaultBranch(branch: string) {
    this.repo().git('symbolic-ref', 'HEAD', `refs/heads/${branch}`);
    this.ssh.emit({ type: 'project-head-updated', projectName: APP, newHead: `refs/heads/${branch}` });
  }

  reports({ messages }: GerritChange) {
    return messages
      .filter(({ user, text }) => user === 'sluice' && text.includes('\n\n'))
      .map(({ text }) => text);
  }

  filesOf({ project }: GerritChange, { commit, parent }: Patchset) {
    return ['/COMMIT_MSG', ...this.repo(project).git('diff', '--name-only', parent, commit).split('\n')];
  }

  /** As in a submit record. */
  labelStatus(change: GerritChange, label: string) {
    const values = current(change)
      .votes.filter((vote) => vote.label === label)
      .map(({ value }) => value);
    if (!REQUIRED_LABELS.includes(label)) return 'MAY';
    return values.includes(-2) ? 'REJECT' : values.includes(2) ? 'OK' : 'NEED';
  }

  /** Itself, the open changes below it and those of its topic, in the order of their numbers. */
  submittedTogether(change: GerritChange) {
    const found = new Set([change]);
    for (const one of found) {
      const isBelow = (other: GerritChange) =>
        !this.cherryPicks.has(one.project) && other.commit === current(one).parent;
      const isBeside = (other: GerritChange) =>
        this.submitsWholeTopic && one.topic !== undefined && other.topic === one.topic;
      for (const other of this.changes)
        if (other.status === 'NEW' && (isBelow(other) || isBeside(other))) found.add(other);
    }
    return [...found].sort((a, b) => a.number - b.number);
  }

  submit(change: GerritChange, number: number) {
    if (change.status !== 'NEW') throw new Refused(409, `change is ${change.status.toLowerCase()}`);
    if (number !== change.patchsets.length) throw new Refused(409, 'revision is not current revision');

    const all = this.submittedTogether(change);
    for (const one of all) {
      const unmet = REQUIRED_LABELS.find((label) => this.labelStatus(one, label) !== 'OK');
      if (unmet)
        throw new Refused(
          409,
          `Failed to submit 1 change due to the following problems:\nChange ${one.number}: submit requirement '${unmet}' is unsatisfied.`,
        );
    }
    for (const one of all) this.#merge(one);
  }

  protected answer(request: Request) {
    return answer(this, request);
  }

  protected mayFetch(_project: string, user?: string, password?: string) {
    return user === 'sluice' && password === PASSWORD;
  }

  protected refMoved(project: string, ref: string, oldRev: string, newRev: string) {
    const refName = this.hasShortRefs ? ref.replace(/^refs\/heads\//, '') : ref;
    const refUpdate = { project, refName, oldRev, newRev };
    for (const type of this.refEvents) {
      const updates = type === 'ref-updated' ? { refUpdate } : { refUpdates: [refUpdate] };
      this.ssh.emit({ type, submitter: account('owner'), ...updates });
    }
  }

  #merge(change: GerritChange) {
    const isRebased =
      this.rebases.has(change.project) && current(change).parent !== this.tip(change.branch, change.project);
    const isPicked = this.cherryPicks.has(change.project) || isRebased;
    const tip = this.mergeInto(
      change.project,
      change.branch,
      change.commit,
      isPicked ? 'cherry-pick' : 'fast-forward',
    );
    if (!tip)
      throw new Refused(409, `Change ${change.number}: Change could not be merged due to a path conflict.`);

    if (isPicked) this.#addPatchset(change, tip, 'sluice', current(change).votes);
    change.status = 'MERGED';
    this.#note(
      change,
      'sluice',
      `Change has been successfully ${isPicked ? `${isRebased ? 'rebased and submitted' : 'cherry-picked'} as ${tip}` : 'merged'}`,
      'change-merged',
      { submitter: account('sluice'), newRev: tip },
    );
  }

  #addPatchset(change: GerritChange, commit: string, uploader: string, votes: Patchset['votes'] = []) {
    const [parent, ...otherParents] = this.repo(change.project).git('rev-parse', `${commit}^@`).split('\n');
    change.commit = commit;
    change.patchsets.push({
      commit,
      parent,
      otherParents,
      uploader,
      at: this.clock + 1,
      votes,
      comments: [],
    });
    this.setRef(change.project, refOf(change, change.patchsets.length), commit);
  }

  #note(change: GerritChange, user: string, text: string, type: string, more = {}) {
    change.updated = ++this.clock;
    change.messages.push({ user, text, at: this.clock });
    this.ssh.emit({
      type,
      change: { project: change.project, branch: change.branch, id: change.id, number: change.number },
      patchSet: { number: change.patchsets.length, ref: refOf(change, change.patchsets.length) },
      ...more,
    });
  }
}
