/** The status page, rendered on the server. `html` escapes every value, so users' text stays text. */
import { html } from 'hono/html';
import type { ConfigProblem } from '../../model/pipeline.ts';
import type { ItemStatus, PipelineStatus, QueueStatus, TenantStatus, Trouble } from '../../model/status.ts';
import { problemsOf } from '../api/config-errors.ts';
import { counted } from '../wording.ts';
import { finishedItem, type Html, keptOutChange, queuedItem } from './item.ts';

/** The API has the rest. */
const MAX_ITEMS_SHOWN = 50;
const MAX_QUEUES_SHOWN = 50;
const MAX_RECENT_SHOWN = 10;
const MAX_PROBLEMS_SHOWN = 50;

export function page(tenants: readonly string[], current: string | undefined, content: Html): Html {
  const tab = (name: string) =>
    html`<a href="?tenant=${encodeURIComponent(name)}" aria-current="${name === current ? 'page' : 'false'}"
      >${name}</a
    >`;

  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${current === undefined ? '' : `${current} · `}Sluice</title>
        <link rel="icon" href="static/icon.svg" />
        <link rel="stylesheet" href="static/status.css" />
        <link rel="stylesheet" href="static/pipelines.css" />
        <script type="module" src="static/live.js"></script>
      </head>
      <body>
        <header>
          <h1><img src="static/icon.svg" alt="" width="22" height="22" />Sluice</h1>
          <nav aria-label="Tenants">${tenants.map(tab)}</nav>
          <p id="connection" role="status"></p>
        </header>
        <main>${content}</main>
      </body>
    </html>`;
}

export function notice(text: string): Html {
  return html`<p class="notice">${text}</p>`;
}

export function tenantContent(status: TenantStatus): Html {
  const isLoading = !status.ready && status.loadError === undefined;

  return html`${status.troubles?.map(troubleEntry)} ${problemList(problemsOf(status))}
    ${isLoading && notice('Reading the configuration…')}
    ${status.ready && status.pipelines.length === 0 && notice('No pipelines yet. Define them in a config project.')}
    <div class="pipelines">${status.pipelines.map(pipelineSection)}</div>`;
}

function troubleEntry({ connection, cause }: Trouble): Html {
  return html`<p class="problems warn" role="status">The connection ${connection} is waiting. ${cause}</p>`;
}

function problemList(problems: readonly ConfigProblem[]): Html | undefined {
  if (problems.length === 0) return undefined;

  const errors = problems.filter(({ severity }) => severity === 'error');
  const warnings = problems.filter(({ severity }) => severity === 'warning');
  const counts = [
    errors.length > 0 && counted(errors.length, 'error'),
    warnings.length > 0 && counted(warnings.length, 'warning'),
  ].filter(Boolean);

  return html`<details
    id="problems"
    class="problems ${errors.length > 0 ? 'bad' : 'warn'}"
    ${errors.length > 0 && 'open'}
  >
    <summary>The configuration has ${counts.join(' and ')}</summary>
    <ul>
      ${[...errors, ...warnings].slice(0, MAX_PROBLEMS_SHOWN).map(problemEntry)}
    </ul>
    ${more(problems.length - MAX_PROBLEMS_SHOWN, 'more problem')}
  </details>`;
}

function problemEntry({ severity, project, branch, path, line, message }: ConfigProblem): Html {
  const place = [severity, project, branch, path && line ? `${path}:${line}` : path].filter(Boolean);
  return html`<li>
    <p class="meta">${place.join(' · ')}</p>
    <pre>${message}</pre>
  </li>`;
}

function pipelineSection(pipeline: PipelineStatus): Html {
  const queues = pipeline.queues.filter(({ items }) => items.length > 0);
  const count = queues.reduce((sum, { items }) => sum + items.length, 0);

  return html`<section class="pipeline">
    <h2>${pipeline.name} ${count > 0 && html`<span class="count">${count}</span>`}</h2>
    <p class="description">${pipeline.description}</p>
    ${pipeline.paused && html`<p class="alert warn">Paused. “sluice resume” lets it go on.</p>`}
    ${pipeline.disabled && html`<p class="alert bad">Disabled after too many failures in a row.</p>`}
    ${count === 0 && html`<p class="empty">Nothing is queued.</p>`}
    ${queues.slice(0, MAX_QUEUES_SHOWN).map((queue) => queueSection(queue, pipeline))}
    ${more(queues.length - MAX_QUEUES_SHOWN, 'more queue')}
    ${pipeline.reporting > 0 && html`<p class="meta more">Reporting on ${counted(pipeline.reporting, 'change')}…</p>`}
    ${pastSection('Recent results', pipeline.recent, finishedItem)}
    ${pastSection('Kept out', pipeline.keptOut ?? [], keptOutChange)}
  </section>`;
}

function queueSection({ name, window, items }: QueueStatus, { manager }: PipelineStatus): Html {
  const byId = new Map(items.map((item) => [item.id, item]));
  const isShared = manager !== 'independent';

  const entry = (item: ItemStatus, index: number) =>
    html`${window > 0 && index === window && html`<li class="window meta">Outside the window</li>`}
    ${queuedItem(item, byId.get(item.testedOn ?? ''))}`;

  return html`${isShared && html`<h3>Queue <b>${name}</b>${window > 0 && ` · tests up to ${window} at once`}</h3>`}
    <ol class="queue ${isShared && 'rail'}">
      ${items.slice(0, MAX_ITEMS_SHOWN).map(entry)}
    </ol>
    ${more(items.length - MAX_ITEMS_SHOWN, 'more change')}`;
}

function pastSection<Entry>(
  title: string,
  entries: readonly Entry[],
  render: (entry: Entry) => Html,
): Html | undefined {
  if (entries.length === 0) return undefined;

  return html`<h3>${title}</h3>
    <ul class="recent">
      ${entries.slice(0, MAX_RECENT_SHOWN).map(render)}
    </ul>`;
}

function more(count: number, noun: string): Html | undefined {
  return count > 0 ? html`<p class="meta more">and ${counted(count, noun)}</p>` : undefined;
}
