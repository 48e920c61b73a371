import { Session } from 'node:inspector/promises';

/** Starts to sample the main thread. The function that it gives ends that, with a profile that Chrome's tools open. */
export async function startProfile(): Promise<() => Promise<string>> {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.start');

  return async () => {
    const { profile } = await session.post('Profiler.stop');
    session.disconnect();
    return JSON.stringify(profile);
  };
}
