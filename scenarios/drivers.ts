import { z } from 'zod'
import { startRun } from '../cli/follow-run.ts'
import { type Client, path } from '../client/client.ts'
import { parseOrRefuse } from '../domain/validation.ts'

type Fields = Record<string, unknown>

/** The operations whose routes differ between versions of the API. For all others both versions use /v1. */
export interface Driver {
  createVirtual(client: Client, id: string, fields: Fields): Promise<void>
  updateVirtual(client: Client, id: string, fields: Fields): Promise<void>
  /** These two give the id of the run. */
  refreshVirtual(client: Client, id: string): Promise<string>
  aggregate(client: Client, request: Fields): Promise<string>
}

const EWX = '/ewx/v1/virtualdatasource'

const putDatasource: Driver['createVirtual'] = (client, id, body) =>
  client.send('PUT', path`/v1/datasources/${id}`, { body })

const DRIVERS = {
  '1.5': {
    createVirtual: (client, id, fields) => client.send('POST', `${EWX}/create`, { body: { id, ...fields } }),
    updateVirtual: (client, id, body) => client.send('POST', EWX + path`/${id}/update`, { body }),
    refreshVirtual: (client, id) => startRun(client, `${EWX}/trigger`, { body: { id } }),
    aggregate: (client, body) => startRun(client, `${EWX}/trigger`, { body }),
  },
  '2': {
    createVirtual: putDatasource,
    updateVirtual: putDatasource,
    refreshVirtual: (client, id) => startRun(client, path`/v1/datasources/${id}/aggregate`, {}),
    aggregate: (client, body) => startRun(client, '/v1/aggregations', { body }),
  },
} satisfies Record<string, Driver>

export const DEFAULT_API_VERSION = '1.5'

export function driverOf(version: string, place: string): Driver {
  return DRIVERS[parseOrRefuse(z.enum(['1.5', '2'], `must be "1.5" or "2", not "${version}"`), version, place)]
}
