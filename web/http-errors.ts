/** The errors that a route throws in order to refuse a request. The client is shown their messages. */
import { HTTPException } from 'hono/http-exception';

export const httpError = (status: HTTPException['status'], message: string): HTTPException =>
  new HTTPException(status, { message });

export const badRequest = (message: string): HTTPException => httpError(400, message);
export const notFound = (message: string): HTTPException => httpError(404, message);
