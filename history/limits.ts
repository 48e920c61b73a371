export const MAX_CONNECTIONS = 4;
export const CONNECT_TIMEOUT_MS = 5000;
export const QUERY_TIMEOUT_MS = 60_000;
