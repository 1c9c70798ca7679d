import { isChannelUsed } from '../../clickhouse/readings/survey.ts'
import { type Classifier, DATASOURCE_COUNT } from '../../domain/datasources/channels.ts'
import { Refusal } from '../../domain/errors.ts'
import { CHANNELS } from '../../domain/kinds.ts'
import type { Resource } from '../definitions/resource.ts'

export const channels: Resource<Classifier> = {
  kind: CHANNELS,
  tag: 'Channels',
  role: 'write',
  async inspect({ id }): Promise<[]> {
    if (id === DATASOURCE_COUNT) throw new Refusal(`channel "${id}" is built in, and cannot be changed`)
    return []
  },
  async checkDelete({ services, namespace, id }): Promise<void> {
    if (await isChannelUsed(services.db, { namespace, channel: id })) {
      throw new Refusal(`channel "${id}" holds readings, which would lose their unit`, { status: 409 })
    }
  },
}
