import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, rmSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { createServer } from 'node:tls'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { Api } from '../support/api.ts'
import { Server, tempFolder } from '../support/process.ts'
import { Cluster } from './cluster.ts'

const PASSWORD = 'p@ss/w:rd%'
const folder = tempFolder()
const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(folder, name))
const cluster = new Cluster()
const proxies = []
const servers = []
let env
let firstRequest = ''

/** Takes TLS off connections, and hands them on to a port on loopback. Gives its own port. */
async function proxyTo(port, options, onData = () => {}) {
  const proxy = createServer({ cert: readFileSync(cert), key: readFileSync(key), ...options }, (outer) => {
    const inner = connect(Number(port), '127.0.0.1')
    outer.on('data', onData).pipe(inner).pipe(outer)
    outer.on('error', () => inner.destroy())
    inner.on('error', () => outer.destroy())
  })
  proxies.push(proxy)
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  return proxy.address().port
}

function serve(changes = {}) {
  servers.push(new Server({ env: { ...env, ...changes } }))
  return servers.at(-1).start()
}

beforeAll(async () => {
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1']
  const leaf = ['-addext', 'basicConstraints=critical,CA:FALSE']
  const files = ['-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert]
  execFileSync('openssl', ['req', '-x509', ...files, ...subject, ...leaf], { stdio: 'ignore' })
  await cluster.startServices()
  const clickhousePort = await proxyTo(new URL(cluster.clickhouse.url).port, {}, (bytes) => {
    firstRequest ||= String(bytes)
  })
  const mutual = { ALPNProtocols: ['h2'], requestCert: true, ca: readFileSync(cert) }
  env = {
    CLICKHOUSE_URL: `https://reader:${encodeURIComponent(PASSWORD)}@127.0.0.1:${clickhousePort}/secure`,
    NODE_EXTRA_CA_CERTS: cert,
    TEMPORAL_ADDRESS: `127.0.0.1:${await proxyTo(cluster.temporal.address.split(':')[1], mutual)}`,
    TEMPORAL_TLS_SERVER_NAME: 'localhost',
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: cert,
    TEMPORAL_TLS_CLIENT_CERT_PATH: cert,
    TEMPORAL_TLS_CLIENT_KEY_PATH: key,
  }
})

afterAll(async () => {
  await Promise.all(servers.map((server) => server.remove()))
  for (const proxy of proxies) proxy.close()
  await cluster.remove()
  rmSync(folder, { recursive: true })
})

it('reaches ClickHouse over TLS with a password, and Temporal with a client certificate', async () => {
  const api = new Api(await serve())
  await api.succeed('/v1/files?interval=PT1H', 'datasource,channel,timestamp,value\nm1,e,2024-01-01T00:00:00Z,5\n')
  expect(await api.values('m1', 'e')).toEqual([5])
  expect(firstRequest).toContain(`Basic ${btoa(`reader:${PASSWORD}`)}`)
})

it('refuses a ClickHouse whose certificate it does not trust, without showing the password', async () => {
  await expect(serve({ NODE_EXTRA_CA_CERTS: '' })).rejects.toThrow(/Cannot use ClickHouse at 127.* self.signed/)
  expect(servers.at(-1).output).not.toMatch(/p(@|%40)ss/)
})

it('names Temporal when that does not let it in', async () => {
  const anonymous = { TEMPORAL_TLS_CLIENT_CERT_PATH: undefined, TEMPORAL_TLS_CLIENT_KEY_PATH: undefined }
  await expect(serve(anonymous)).rejects.toThrow(/Cannot reach Temporal at 127.*TEMPORAL_ADDRESS/)
})
