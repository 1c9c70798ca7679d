import { existsSync } from 'node:fs'
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { z } from 'zod'
import { readManifest } from '../api/manifest.ts'
import type { DatabaseLocation } from '../clickhouse/connection/open.ts'
import { listMigrations, refuseNewer } from '../clickhouse/migrate.ts'
import { messageOf, Refusal } from '../domain/errors.ts'
import type { Settings } from './settings.ts'

const markerSchema = z.object({
  version: z.string().regex(/^\d+\.\d+\.\d+/),
  migrations: z.array(z.string()).default([]),
})

const releaseOf = (version: string): string => version.replace(/[-+].*/, '')

async function checkMarker(path: string, text: string, ownVersion: string): Promise<void> {
  let marker: z.infer<typeof markerSchema>
  try {
    marker = markerSchema.parse(JSON.parse(text))
  } catch (cause) {
    throw new Refusal(`Cannot read ${path}: it is damaged, or from a newer Meterloom.`, { status: 409, cause })
  }
  if (releaseOf(marker.version).localeCompare(releaseOf(ownVersion), 'en', { numeric: true }) > 0) {
    const versions = `${marker.version}; this is ${ownVersion}`
    throw new Refusal(`This data was written by a newer Meterloom (${versions}). Upgrade to open it.`, { status: 409 })
  }
  await refuseNewer(marker.migrations)
}

/**
 * Makes the data folder, and marks it as this version's. One from a newer version is refused before ClickHouse or
 * Temporal opens it, since either writes to its files as it starts.
 */
export async function claimDataFolder(folder: string): Promise<void> {
  const { version } = readManifest()
  const path = join(folder, 'version.json')
  const own = `${JSON.stringify({ version, migrations: await listMigrations() })}\n`
  const found = existsSync(path) ? await readFile(path, 'utf8') : undefined
  if (found === own) return
  if (found !== undefined) await checkMarker(path, found, version)
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 })
    await writeFile(`${path}.new`, own, { flush: true })
    await rename(`${path}.new`, path)
  } catch (cause) {
    throw new Refusal(`Cannot write to the data folder: ${messageOf(cause)}. Choose another with --data.`, { cause })
  }
}

export function locateDatabase({ clickhouseUrl: url, data }: Settings): DatabaseLocation {
  return url ? { url } : { folder: join(data, 'clickhouse') }
}
