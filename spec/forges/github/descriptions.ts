/**
 * GitHub's published descriptions of its REST API, its GraphQL API and its webhooks. All that the stand-in
 * takes or sends passes through them, so it cannot agree with a mistake of the driver's.
 */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Ajv } from 'ajv';
import { buildClientSchema, graphql } from 'graphql';

import { peer } from '../../interop/peers.ts';
import type { Request } from '../server.ts';

const require = createRequire(import.meta.url);

export const WEBHOOK_EXAMPLES = require('@octokit/webhooks-examples');

// OpenAPI allows `nullable` where JSON Schema does not.
const rest = JSON.parse(readFileSync(peer('github/24.0.0.json'), 'utf8'), (_key, value) => {
  if (value?.nullable !== true) return value;
  const { nullable, ...schema } = value;
  return { anyOf: [{ type: 'null' }, schema] };
});
const hooks = require('@octokit/webhooks-schemas');

const ajv = new Ajv({ strict: false, validateFormats: false, validateSchema: false, inlineRefs: false });
ajv.addSchema(hooks, 'hooks');

function resolved(schema) {
  return schema?.$ref
    ? resolved(
        schema.$ref
          .split('/')
          .slice(1)
          .reduce((part, key) => part[key], rest),
      )
    : schema;
}

const validators = new Map();

function check(what: string, schema, value): void {
  if (!validators.has(schema))
    validators.set(schema, ajv.compile({ ...schema, components: { schemas: rest.components.schemas } }));
  const validate = validators.get(schema);
  if (!validate(value)) throw new Error(`${what}: ${ajv.errorsText(validate.errors)}`);
}

function operationOf(key: string) {
  const [method, path] = key.split(' ');
  const operation = rest.paths[path!]?.[method!.toLowerCase()];
  if (!operation) throw new Error(`GitHub has no ${key}.`);
  return operation;
}

export function checkRequest(key: string, { url, body }: Request): void {
  const { parameters = [], requestBody } = operationOf(key);

  for (const [name, text] of url.searchParams) {
    const schema = resolved(parameters.map(resolved).find((each) => each.name === name)?.schema);
    if (!schema) throw new Error(`${key} has no parameter ${name}.`);
    check(`${key} ${name}`, schema, schema.type === 'string' ? text : JSON.parse(text));
  }

  if (body === undefined && !requestBody?.required) return;
  const { schema } = requestBody.content['application/json'];
  check(key, schema, body);
  // A misspelt field would be ignored, by GitHub and by the schema.
  completed(schema, body, key);
}

/** Fills in the fields that the description requires, and refuses those that it lacks. */
export function describedReply(key: string, status: number, body) {
  const response = resolved(operationOf(key).responses[status]);
  if (!response) throw new Error(`${key} is never answered with ${status}.`);

  const { schema } = response.content['application/json'];
  const reply = completed(schema, body, key);
  check(`The reply to ${key}`, schema, reply);
  return reply;
}

function completed(given, value, path: string) {
  const schema = resolved(given);
  // The description requires a few fields that it does not describe.
  if (value === null || !schema) return null;

  const choices = schema.properties ? undefined : (schema.anyOf ?? schema.oneOf);
  if (choices) return firstThatFits(choices, value, path);
  if (schema.allOf) return completed(schema.allOf.map(resolved).reduce(joined), value, path);
  if (schema.type === 'array') return (value ?? []).map((element) => completed(schema.items, element, path));
  if (schema.type !== 'object' && !schema.properties) return plain(schema, value, path);

  const { properties = {}, required = [] } = schema;
  const unknown = Object.keys(value ?? {}).find((name) => !properties[name]);
  if (unknown) throw new Error(`${path} has no field ${unknown}.`);

  const names = new Set([
    ...required,
    ...Object.keys(value ?? {}).filter((name) => value[name] !== undefined),
  ]);
  return Object.fromEntries(
    [...names].map((name) => [name, completed(properties[name], value?.[name], `${path}.${name}`)]),
  );
}

function plain(schema, value, path: string) {
  if (value === undefined)
    return (
      schema.enum?.[0] ?? { null: null, string: 'x', boolean: false, integer: 1, number: 1 }[schema.type]
    );
  if (schema.type === 'null' || schema.enum?.includes(value) === false)
    throw new Error(`${path} cannot be ${JSON.stringify(value)}.`);
  return value;
}

function firstThatFits(choices, value, path: string) {
  const errors = [];
  for (const choice of choices) {
    try {
      return completed(choice, value, path);
    } catch (error) {
      errors.push(error);
    }
  }
  throw errors.at(-1);
}

function joined(a, b) {
  return {
    properties: { ...a.properties, ...b.properties },
    required: [...(a.required ?? []), ...(b.required ?? [])],
  };
}

/** A published example of the event, or else of one like it, with these fields laid over it. */
export function describedPayload(event: string, fields) {
  const validate = ajv.getSchema(`hooks#/definitions/${event}$${fields.action ?? 'event'}`)!;
  const { examples } = WEBHOOK_EXAMPLES.find(({ name }) => name === event);

  const candidates = [...examples.filter(({ action }) => action === fields.action), ...examples].map(
    (example) => overlaid(example, fields),
  );
  const payload = candidates.find((candidate) => validate(candidate));
  if (payload) return payload;

  validate(candidates[0]);
  throw new Error(`GitHub sends no such ${event}: ${ajv.errorsText(validate.errors)}`);
}

function overlaid(base, fields) {
  if (typeof fields !== 'object' || fields === null || Array.isArray(fields)) return fields;
  return {
    ...base,
    ...Object.fromEntries(
      Object.entries(fields).map(([name, value]) => [name, overlaid(base?.[name], value)]),
    ),
  };
}

let graphqlSchema;

export async function runQuery({ query, variables }, rootValue) {
  graphqlSchema ??= buildClientSchema(require('../../../node_modules/@octokit/graphql-schema/schema.json'), {
    assumeValid: true,
  });
  const result = await graphql({
    schema: graphqlSchema,
    source: query,
    variableValues: variables,
    rootValue,
  });
  if (result.errors) throw new Error(`The query is wrong: ${result.errors.join(' ')}`);
  return result;
}
