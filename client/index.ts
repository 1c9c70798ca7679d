/// <reference types="node" preserve="true" />

/** `meterloom/client`: the HTTP API, with the types of its OpenAPI document. */
export type { Connection, Input, Output, RequestOptions, Route } from './client.ts'
export { ApiError, Client, path } from './client.ts'
