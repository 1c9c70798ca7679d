// Serves chdb over ClickHouse's HTTP interface on loopback, with a server's limits on a request, and with faults to
// switch on. It is no ClickHouse server: it has no users, no TLS and no replication.
//
//   node test/support/clickhouse-http.mjs [--port 8123] [--data FOLDER]
import { randomUUID } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { rm, writeFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { parseArgs } from 'node:util'
import { Session } from 'chdb'

const MAX_URI_BYTES = 1024 * 1024
const MAX_FIELD_BYTES = 128 * 1024
const MAX_RUNNING = 12
const NOT_SETTINGS = /^(?:query|query_id|database|wait_end_of_query|param_.*)$/
const WRITE = /^\s*(?:INSERT|ALTER|DELETE)\b/
const QUIET = ['query_profiler_real_time_period_ns', 'query_profiler_cpu_time_period_ns', 'memory_profiler_step']

const { values: flags } = parseArgs({ options: { port: { type: 'string', default: '0' }, data: { type: 'string' } } })
const scratch = mkdtempSync(join(tmpdir(), 'meterloom-clickhouse-'))
const folder = flags.data ?? join(scratch, 'data')

/**
 * Set by `POST /faults`. `dropReplies` is how many of the next writes whose SQL holds `matching` are done but not
 * answered. `unreachable` resets every connection, `stalled` holds every request, and `full` refuses every insert.
 */
const faults = { dropReplies: 0, matching: '', unreachable: false, stalled: false, full: false, dropped: 0 }
const stalled = []

const exception = (code, name, text) => new Error(`Code: ${code}. DB::Exception: ${text}. (${name})`)
const escapeBytes = (run) => Buffer.from(run).toString('hex').replace(/../g, '\\x$&')
const literal = (text) => `'${text.replace(/[^\w .,:/-]+/g, escapeBytes)}'`
const assignments = (fields) => fields.map(([name, value]) => `${name} = ${literal(value)}`).join(', ')

const idleSessions = new Map()
const waiting = []
let running = 0

/** Lends a connection on which `setup` has been run, so that no request sees another's database or settings. */
async function withSession(setup, use) {
  if (running < MAX_RUNNING) running++
  else await new Promise((resolve) => waiting.push(resolve))
  const idle = idleSessions.get(setup) ?? []
  idleSessions.set(setup, idle)
  let session = idle.pop()
  try {
    if (!session) {
      const opened = new Session(folder, { connectionArgs: QUIET.map((name) => `--${name}=0`) })
      await opened.queryAsync(setup, { format: 'Null' }).catch((error) => {
        opened.close()
        throw error
      })
      session = opened
    }
    return await use(session)
  } finally {
    if (session) idle.push(session)
    if (waiting.length > 0) waiting.shift()()
    else running--
  }
}

function multipartFields(body, boundary) {
  return `\r\n${body}`
    .split(`\r\n--${boundary}`)
    .slice(1, -1)
    .map((part) => [/ name="([^"]*)"/.exec(part)[1], part.slice(part.indexOf('\r\n\r\n') + 4)])
}

async function readRequest(request) {
  const body = await buffer(request)
  const [, boundary] = /^multipart\/form-data; boundary=(.+)$/.exec(request.headers['content-type'] ?? '') ?? []
  const fields = [...new URL(request.url, 'http://fixture').searchParams]
  if (boundary) fields.push(...multipartFields(body, boundary))
  if (fields.some(([, value]) => Buffer.byteLength(value) > MAX_FIELD_BYTES))
    throw exception(1000, 'POCO_EXCEPTION', 'HTML Form Exception: Field value too long')
  const query = fields.flatMap(([name, value]) => (name === 'query' ? [value] : [])).join('')
  if (boundary) return { fields, sql: query }
  return /^INSERT .* FORMAT \w+$/.test(query) ? { fields, sql: query, data: body } : { fields, sql: query + body }
}

async function execute({ fields, sql, data }) {
  if (faults.full && /^\s*INSERT/.test(sql))
    throw exception(243, 'NOT_ENOUGH_SPACE', 'Cannot reserve 1.00 MiB, not enough space')
  const database = fields.find(([name]) => name === 'database')?.[1] ?? 'default'
  const settings = fields.filter(([name]) => !NOT_SETTINGS.test(name))
  const parameters = fields.filter(([name]) => name.startsWith('param_'))
  const set = (pairs) => (pairs.length > 0 ? `SET ${assignments(pairs)};\n` : '')
  const [, text = sql, format = 'TabSeparated'] = /^(.*)\sFORMAT (\w+)\s*$/s.exec(sql) ?? []
  // chdb takes binary data whole only from a file.
  const path = data && join(scratch, randomUUID())
  try {
    if (path) await writeFile(path, data)
    const statement = path ? `${text} FROM INFILE ${literal(path)} FORMAT ${format}` : text
    return await withSession(`${set(settings)}USE \`${database}\``, async (session) =>
      (await session.queryAsync(set(parameters) + statement, { format: path ? 'Null' : format })).bytes(),
    )
  } finally {
    if (path) await rm(path, { force: true })
  }
}

async function answer(request, response) {
  if (request.url === '/faults') {
    Object.assign(faults, JSON.parse(await buffer(request)))
    if (!faults.stalled) for (const resume of stalled.splice(0)) resume()
    return response.end(JSON.stringify(faults))
  }
  if (faults.stalled) await new Promise((resume) => stalled.push(resume))
  if (faults.unreachable) return request.socket.resetAndDestroy()
  if (request.url === '/ping') return response.end('Ok.\n')
  const statement = await readRequest(request)
  const result = await execute(statement)
  if (faults.dropReplies > 0 && WRITE.test(statement.sql) && statement.sql.includes(faults.matching)) {
    faults.dropReplies--
    faults.dropped++
    return request.socket.destroy()
  }
  response.end(result)
}

const server = createServer({ maxHeaderSize: MAX_URI_BYTES, keepAliveTimeout: 30_000 }, (request, response) => {
  answer(request, response).catch(({ message }) => {
    const [text = message, code = '1001'] = /Code: (\d+)\..*/s.exec(message) ?? []
    response.writeHead(500, { 'X-ClickHouse-Exception-Code': code }).end(text)
  })
})
server.listen(Number(flags.port), '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`))

function stop() {
  rmSync(scratch, { recursive: true, force: true, maxRetries: 5 })
  // Queries may still be running, and an orderly exit would wait for them.
  process.kill(process.pid, 'SIGKILL')
}
for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) process.on(event, stop)
