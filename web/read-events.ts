/** Reads server-sent events from a fetch response, because `EventSource` cannot send a token. */
export async function* readServerEvents(response: Response): AsyncGenerator<{ name: string; data: string }> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let unread = '';

  while (reader) {
    const { done, value } = await reader.read();
    if (done) return;

    const blocks = (unread + value).split('\n\n');
    unread = blocks.pop() ?? '';

    for (const block of blocks) {
      const [, name = 'heartbeat', data = ''] = /^event: (\w+)\ndata: (.*)$/s.exec(block) ?? [];
      yield { name, data };
    }
  }
}
