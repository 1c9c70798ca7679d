import { Client, Connection } from '@temporalio/client'
import type { ClientConnectConfig } from '@temporalio/envconfig'
import { askTemporal } from '../../api/runs/temporal.ts'
import { LIVE } from '../../domain/aggregation/live-signal.ts'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { labelsOf, SEARCH_ATTRIBUTES } from '../../domain/runs/workflow-options.ts'

const KEYWORD = 2

/** Temporal Cloud has no operator service: there the attributes are made by hand, and only checked here. */
async function ensureSearchAttributes({
  connection,
  options: { namespace },
  workflow,
}: Client & { connection: Connection }): Promise<void> {
  const names = Object.values(SEARCH_ATTRIBUTES)
  const query = names.map((name) => `${name} = ''`).join(' AND ')
  if (
    await workflow.count(query).then(
      () => true,
      () => false,
    )
  )
    return
  for (const name of names) {
    await connection.operatorService
      .addSearchAttributes({ namespace, searchAttributes: { [name]: KEYWORD } })
      .catch((cause) => {
        if (/already exists/i.test(messageOf(cause))) return
        throw new Refusal(
          `The Temporal namespace "${namespace}" needs the Keyword search attributes ${names.join(', ')}, ` +
            `and they could not be added: ${messageOf(cause)}`,
          { status: 503, cause },
        )
      })
  }
}

export async function connectTemporal({
  connectionOptions,
  namespace = 'default',
}: ClientConnectConfig): Promise<Client> {
  const connection = await Connection.connect(connectionOptions).catch((cause: unknown) => {
    const reason = `Cannot reach Temporal at ${connectionOptions.address} (TEMPORAL_ADDRESS): ${messageOf(cause)}`
    throw new Refusal(reason, { status: 503, cause })
  })
  const client = Object.assign(new Client({ connection, namespace }), { connection })
  await ensureSearchAttributes(client)
  return client
}

/** Tells the workflow that follows a namespace's changes of one more batch, starting it if need be. */
export function liveWaker(temporal: Client, taskQueue: string): (namespace: string, batch: string) => Promise<void> {
  return async (namespace, batch) => {
    const labels = labelsOf({ namespace, id: LIVE.id, summary: LIVE.summary })
    const signal = { ...labels, taskQueue, args: [namespace], signal: LIVE.signal, signalArgs: [batch] }
    await askTemporal({ temporal }, () => temporal.workflow.signalWithStart(LIVE.workflow, signal))
  }
}
