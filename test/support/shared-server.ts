import { Server } from './process.ts'

/** One server for all tests that neither kill it nor need settings of their own. Each test has its own namespace. */
export default async function setup(project) {
  const server = await new Server({ args: ['--mqtt-port', '0'] }).start()
  project.provide('server', {
    url: server.url,
    key: server.key,
    mqttUrl: server.mqttUrl,
    data: server.data,
    temporalAddress: server.temporalAddress,
    temporalUiUrl: server.temporalUiUrl,
    signInUrl: server.signInUrl,
  })
  return async () => {
    await server.remove()
    const faults = server.output.split('\n').filter((line) => line.includes('"A request failed"'))
    if (faults.length > 0) throw new Error(`The server answered 500:\n${faults.join('\n')}`)
  }
}
