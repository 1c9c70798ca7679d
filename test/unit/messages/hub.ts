import { once } from 'node:events'
import { createServer } from 'node:http'
import { createServer as createSecureServer } from 'node:https'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { envelope } from './samples.ts'

/** The text of the first element of that name, as it is written. */
export const element = (xml, name) =>
  new RegExp(`<(?:\\w+:)?${name.replaceAll('.', '\\.')}(?: [^>]*)?>([^<]*)<`).exec(xml)?.[1]

export const fault = (code, reason) =>
  envelope(`<s:Fault><faultcode>${code}</faultcode><faultstring>${reason}</faultstring></s:Fault>`)

export function receipt({ correlationId, code = '000', reason = '', id = crypto.randomUUID(), about = '' }) {
  const body = `<Receipt><mRID>${id}</mRID>${about}<Reason><code>${code}</code><text>${reason}</text></Reason></Receipt>`
  return envelope(body, { technicalMessageId: crypto.randomUUID(), correlationId })
}

/** A hub on loopback for one test. `answer(request, count)` gives a body, or `{status, headers, body}`. */
export async function startHub(answer = () => '', { tls = undefined, cleanUp = onTestFinished } = {}) {
  const requests = []
  const handle = async (incoming, response) => {
    const client = incoming.socket.getPeerCertificate?.().subject?.CN
    const request = {
      path: incoming.url,
      headers: incoming.headers,
      body: await text(incoming),
      at: Date.now(),
      client,
    }
    const given = await answer(request, requests.push(request))
    const { status = 200, headers = {}, body = '' } = typeof given === 'object' ? given : { body: given }
    response.writeHead(status, headers).end(body)
  }
  const server = tls ? createSecureServer(tls, handle) : createServer(handle)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  cleanUp(() => {
    server.close().closeAllConnections()
  })
  return { url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`, requests }
}
