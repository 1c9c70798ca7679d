import { randomUUID } from 'node:crypto'
import { expect, inject, vi } from 'vitest'
import { runCli } from './process.ts'

/** The HTTP API and the command line of a server, by default the shared one, in a namespace that is new. */
export class Api {
  constructor(server = inject('server'), { namespace = `test-${randomUUID().slice(0, 13)}`, key = server.key } = {}) {
    this.server = server
    this.namespace = namespace
    this.key = key
  }

  /** Any answer. Text and bytes are sent as they are, anything else as JSON. */
  async request(method, path, body = undefined, headers = {}) {
    const raw = body === undefined || typeof body === 'string' || body instanceof Uint8Array
    const response = await fetch(this.server.url + path, {
      method,
      headers: { Authorization: `Bearer ${this.key}`, 'X-Namespace': this.namespace, ...headers },
      body: raw ? body : JSON.stringify(body),
    })
    const text = await response.text()
    const isJson = /json/.test(response.headers.get('Content-Type') ?? '')
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text }
  }

  /** The body of an answer that must be 2xx. */
  async call(method, path, body = undefined, headers = {}) {
    const answer = await this.request(method, path, body, headers)
    if (answer.status >= 300)
      throw new Error(`${method} ${path} gave ${answer.status}: ${answer.body.detail ?? answer.body}`)
    return answer.body
  }

  get = (path, headers = {}) => this.call('GET', path, undefined, headers)
  put = (path, body) => this.call('PUT', path, body)
  post = (path, body = undefined, headers = {}) => this.call('POST', path, body, headers)
  delete = (path) => this.call('DELETE', path)

  /** The `detail` of an answer that must be a problem document with `status`. */
  async refusal(status, method, path, body = undefined, headers = {}) {
    const answer = await this.request(method, path, body, headers)
    expect([answer.status, answer.headers.get('Content-Type')], JSON.stringify(answer.body)).toEqual([
      status,
      'application/problem+json',
    ])
    return answer.body.detail
  }

  wait = (runId) => this.get(`/v1/runs/${runId}?wait=110`)

  /** Starts work, and gives the run once it has ended in any way. */
  async run(path, body = undefined) {
    return this.wait((await this.post(path, body)).runId)
  }

  /** Starts work that must succeed. */
  async succeed(path, body = undefined) {
    const run = await this.run(path, body)
    expect({ status: run.status, error: run.error }).toEqual({ status: 'succeeded', error: null })
    return run
  }

  #series = (id, channel) => `/v1/datasources/${encodeURIComponent(id)}/channels/${encodeURIComponent(channel)}`

  /** Stores `values` as hours from `start`; undefined leaves a gap, and an object gives more fields than the value. */
  write(id, channel, values, { start = '2024-01-01T00:00:00Z', minutes = 60 } = {}) {
    const readings = values.flatMap((value, index) => {
      const time = new Date(Date.parse(start) + index * minutes * 60_000).toISOString()
      return value === undefined ? [] : [{ time, ...(value !== null && typeof value === 'object' ? value : { value }) }]
    })
    return this.post(`${this.#series(id, channel)}/readings`, { interval: `PT${minutes}M`, readings })
  }

  readings = async (id, channel, query = '') =>
    (await this.get(`${this.#series(id, channel)}/readings?${query}`)).readings
  values = async (id, channel, query = '') => (await this.readings(id, channel, query)).map(({ value }) => value)
  annotations = async (id, channel, query = '') =>
    (await this.get(`${this.#series(id, channel)}/annotations?${query}`)).items

  cli(...args) {
    return runCli(args, {
      env: { METERLOOM_URL: this.server.url, METERLOOM_API_KEY: this.key, METERLOOM_NAMESPACE: this.namespace },
    })
  }
}

/** Polls until `read` gives what is expected: `await eventually(() => api.values(...)).toEqual([...])`. */
export function eventually(read, path = []) {
  // expect.poll would do, but loses track of tests that run concurrently.
  const check = async (...expected) => {
    const owner = path.slice(0, -1).reduce((chain, name) => chain[name], expect(await read()))
    return owner[path.at(-1)](...expected)
  }
  const poll = (...expected) => vi.waitFor(() => check(...expected), { timeout: 90_000, interval: 250 })
  return new Proxy(poll, { get: (_, name) => eventually(read, [...path, name]) })
}
