// Keeps the status page current: asks the server for it again, and swaps it in when it has changed.
const REFRESH_MS = 1000;
const TIMEOUT_MS = 10_000;

const main = document.querySelector('main');
const connection = document.querySelector('#connection');
let shown = main.innerHTML;

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status >= 500) throw new Error(`The server answered ${response.status}`);

  const next = new DOMParser().parseFromString(await response.text(), 'text/html').querySelector('main');
  const isSelecting = !getSelection().isCollapsed && main.contains(getSelection().anchorNode);
  if (next.innerHTML !== shown && !isSelecting) show(next);
}

/** Keeps what the reader has opened or focused. */
function show(next) {
  shown = next.innerHTML;
  const focused = main.contains(document.activeElement) ? document.activeElement.href : undefined;

  for (const details of next.querySelectorAll('details')) {
    details.open = document.getElementById(details.id)?.open ?? details.open;
  }
  main.replaceChildren(...next.childNodes);
  [...main.querySelectorAll('a')].find((link) => link.href === focused)?.focus({ preventScroll: true });
}

function showTimes() {
  for (const element of main.querySelectorAll('[data-since], [data-ms]')) {
    const { since, ms } = element.dataset;
    setText(element, since ? duration(Date.now() - Number(since)) : duration(Number(ms), 1));
  }
}

function duration(ms, decimals = 0) {
  const seconds = Math.max(0, ms) / 1000;
  if (seconds < 59.5) return `${seconds.toFixed(seconds < 10 ? decimals : 0)} s`;

  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  return minutes < 2880
    ? `${Math.floor(minutes / 60)} h ${minutes % 60} min`
    : `${Math.floor(minutes / 1440)} d`;
}

function showConnection(isLive) {
  document.body.classList.toggle('stale', !isLive);
  setText(connection, isLive ? 'Live' : 'Not connected. Trying again…');
}

/** Writing the same text again would end a selection, and make a screen reader repeat it. */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

showTimes();
while (true) {
  if (!document.hidden) {
    const isLive = await refresh().then(
      () => true,
      () => false,
    );
    showConnection(isLive);
    if (isLive) showTimes();
  }
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
