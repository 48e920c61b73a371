/** Generates the OpenAPI document from the declarations of the endpoints. */
import { z } from 'zod';

import type { Endpoint } from './endpoint.ts';

const PATH_PARAMETER = /:(\w+)(\{[^}]*\})?/g;

const FAILURE = {
  description: 'What is wrong, and the remedy.',
  content: {
    'application/json': {
      schema: schemaOf(z.object({ error: z.string(), description: z.string() }), 'output'),
    },
  },
};

export function openApiOf(endpoints: readonly Endpoint[], version: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const endpoint of endpoints)
    (paths[endpoint.path.replace(PATH_PARAMETER, '{$1}')] ??= {})[endpoint.method] = operationOf(endpoint);

  return {
    openapi: '3.1.0',
    info: { title: 'Sluice', version },
    servers: [{ url: '..' }],
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } } },
    paths,
  };
}

function operationOf({ path, summary, needs, query, body, answer }: Endpoint): object {
  const inPath = [...path.matchAll(PATH_PARAMETER)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const { properties = {}, required = [] } = query ? schemaOf(query, 'input') : {};
  const inQuery = Object.entries(properties).map(([name, schema]) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema,
  }));

  const content =
    typeof answer === 'string'
      ? { [answer]: {} }
      : { 'application/json': { schema: schemaOf(answer, 'output') } };
  const success =
    answer === '' ? { 204: { description: 'Done.' } } : { 200: { description: summary, content } };

  return {
    summary,
    ...(needs !== 'nothing' && {
      description: `Needs the permission "${needs}".`,
      security: needs === 'read' ? [{}, { token: [] }] : [{ token: [] }],
    }),
    parameters: [...inPath, ...inQuery],
    ...(body && {
      requestBody: { required: true, content: { 'application/json': { schema: schemaOf(body, 'input') } } },
    }),
    responses: { ...success, default: FAILURE },
  };
}

function schemaOf(schema: z.ZodType, io: 'input' | 'output'): z.core.JSONSchema.BaseSchema {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  return rest;
}
