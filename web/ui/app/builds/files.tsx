import type { VNode } from 'preact';
import { useState } from 'preact/hooks';

import { request, useApi } from '../lib/api.ts';
import { encodePath } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { token } from '../lib/token.ts';

/** A downloaded blob is kept this long, so that the browser has time to start saving it. */
const KEEP_BLOB_MS = 60_000;

export function Files({ uuid }: { uuid: string }): VNode | null {
  const path = useTenant().api(`build/${uuid}/logs/`);
  const names = useApi<string[]>(path).data;
  if (!names) return null;

  return (
    <>
      <h2>Files</h2>
      <div class="card">
        <Entries path={path} names={names} />
      </div>
    </>
  );
}

function Entries({ path, names }: { path: string; names: readonly string[] }): VNode {
  return (
    <ul class="files">
      {names.map((name) => {
        const href = path + encodePath(name);
        return (
          <li key={name}>
            {name.endsWith('/') ? (
              <Folder path={href} name={name} />
            ) : (
              <a href={href} onClick={(event) => token.get() && void download(event, href, name)}>
                {name}
              </a>
            )}
          </li>
        );
      })}
    </ul>
  );
}

function Folder({ path, name }: { path: string; name: string }): VNode {
  const [isOpen, setOpen] = useState(false);
  const names = useApi<string[]>(isOpen ? path : undefined).data;

  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>{name}</summary>
      {names && <Entries path={path} names={names} />}
    </details>
  );
}

/** A link cannot carry a token, so a private file is fetched and saved. It is never opened as a page of this site. */
async function download(event: Event, href: string, name: string): Promise<void> {
  event.preventDefault();
  const isPublic = await request(href, { method: 'HEAD' }, '').then(Boolean, () => false);
  if (isPublic) return location.assign(href);

  const content = await (await request(href)).blob();
  const url = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), KEEP_BLOB_MS);
}
