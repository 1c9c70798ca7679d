import { spawnSync } from 'node:child_process'
import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import { Api } from '../support/api.ts'
import { Server } from '../support/process.ts'
import { until } from './cluster.ts'
import { defineFleet, FILE, flowOf, PatientApi } from './workload.ts'

const MEGABYTES = 128
const server = new Server({ env: { CLICKHOUSE_URL: '' } })
// It takes root. Without that, scale-out.test.ts still has ClickHouse report a full disk.
const isMounted = spawnSync('mount', ['-t', 'tmpfs', '-o', `size=${MEGABYTES}m`, 'tmpfs', server.data]).status === 0

afterAll(async () => {
  await server.kill()
  if (isMounted) spawnSync('umount', ['--lazy', server.data])
  await server.remove()
})

it.runIf(isMounted)(
  'names a full disk under embedded ClickHouse and Temporal, and goes on once it has room',
  async () => {
    await server.start()
    const api = new Api(server)
    await defineFleet(api)
    await api.put('/v1/flows/slow', flowOf({ amount: 1, pause: 10 }))
    await api.succeed('/v1/files?name=day.csv&transformation=plain', FILE)
    const { runId } = await api.post('/v1/flows/slow/runs', { filter: 'grid.main = true' })

    const filler = join(server.data, 'filler')
    // ClickHouse frees a little as it clears old parts.
    const fill = () =>
      expect(() => writeFileSync(filler, Buffer.alloc(MEGABYTES * 2 ** 20), { flag: 'a' })).toThrow(/ENOSPC/)
    const refused = await until(async () => {
      fill()
      const answer = await api.request('POST', '/v1/files?name=other.csv&transformation=plain', 'meter,start,kwh\n')
      return answer.status !== 202 && answer
    })
    expect([refused.status, refused.body.detail]).toEqual([503, expect.stringMatching(/^The disk is full/)])
    await until(() => {
      fill()
      return new RegExp(`"runId":"${runId}".*The disk is full|database or disk is full`).test(server.output)
    })
    expect(await api.values('m1', 'e')).toHaveLength(6)

    rmSync(filler)
    const patient = new PatientApi(server, { namespace: api.namespace })
    expect(await patient.wait(runId)).toMatchObject({ status: 'succeeded', result: { succeeded: 520 } })
    await patient.succeed('/v1/aggregations', {
      vds_filter: 'grid.main = true',
      channel_list: 'e',
      vds_id_template: 'all',
    })
    await server.kill()
    await server.start()
    const firstHour = (10 * 519 * 520) / 2 + 520
    expect(await api.values('all', 'e')).toEqual([0, 1, 2, 3, 4, 5].map((hour) => firstHour + 520 * hour))
  },
)
