import { createServer } from 'node:http';

/** Makes a server that answers each request with how often its path has been visited. */
export async function visitCounter(sql) {
  await sql`CREATE TABLE IF NOT EXISTS visits (path text PRIMARY KEY, count integer)`;

  return createServer(async (request, response) => {
    const [{ count }] = await sql`
      INSERT INTO visits VALUES (${request.url}, 1)
      ON CONFLICT (path) DO UPDATE SET count = visits.count + 1 RETURNING count`;
    response.end(String(count));
  });
}
