import { pipeline, Readable } from 'node:stream'
import { createGzip } from 'node:zlib'
import { dump } from '../clickhouse/backup/dump.ts'
import { requireEveryNamespace } from './access/authorize.ts'
import type { Routes } from './http/routes.ts'
import { attachment, streamed } from './http/streams.ts'
import { listPauses } from './schedules/all-timers.ts'

export function addBackupRoute(routes: Routes): void {
  const { services } = routes
  routes.add(
    {
      tag: 'Operations',
      method: 'get',
      path: '/v1/backup',
      role: 'admin',
      summary: 'Download all that is stored, for `meterloom restore`; the key must reach every namespace',
      downloads: ['application/gzip'],
      audited: true,
    },
    async ({ caller }) => {
      requireEveryNamespace(caller)
      const records = Readable.from(dump(services.db, await listPauses(services)), { objectMode: false })
      // A fault reaches the reader of the last stream.
      const packed = pipeline(records, createGzip({ level: 1, chunkSize: 256 * 1024 }), () => undefined)
      return streamed(packed, {
        'Content-Type': 'application/gzip',
        'Content-Disposition': attachment('meterloom.backup'),
      })
    },
  )
}
