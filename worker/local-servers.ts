import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { z } from 'zod'
import { newSecret } from '../api/access/secrets.ts'
import { cacheFolder } from './settings.ts'

const serverSchema = z.object({ url: z.string(), data: z.string(), pid: z.int().positive() })

/** A server that this user is running on this machine. */
export type LocalServer = z.infer<typeof serverSchema>

const registry = (): string => join(cacheFolder(), 'servers')

export const keyPath = (data: string): string => join(data, 'api-key')

export function readSavedKey(data: string): string | undefined {
  return existsSync(keyPath(data)) ? readFileSync(keyPath(data), 'utf8').trim() || undefined : undefined
}

/** The admin key in the data folder, made at the first start and readable by its owner alone. */
export function ensureSavedKey(data: string): string {
  const saved = readSavedKey(data)
  if (saved) return saved
  const key = newSecret()
  mkdirSync(data, { recursive: true, mode: 0o700 })
  writeFileSync(`${keyPath(data)}.new`, `${key}\n`, { mode: 0o600 })
  renameSync(`${keyPath(data)}.new`, keyPath(data))
  return key
}

/** Lets client commands find this server and its data folder. Returns the way to take that back. */
export function registerServer(server: LocalServer): () => void {
  const path = join(registry(), `${new URL(server.url).port}.json`)
  try {
    mkdirSync(registry(), { recursive: true, mode: 0o700 })
    writeFileSync(path, JSON.stringify(server))
  } catch {
    // Without a writable home, as in a container, clients need METERLOOM_URL and METERLOOM_API_KEY.
    return () => undefined
  }
  return () => rmSync(path, { force: true })
}

function readIfAlive(path: string): LocalServer[] {
  try {
    const server = serverSchema.parse(JSON.parse(readFileSync(path, 'utf8')))
    process.kill(server.pid, 0)
    return [server]
  } catch {
    return []
  }
}

export function listLocalServers(): LocalServer[] {
  return existsSync(registry()) ? readdirSync(registry()).flatMap((name) => readIfAlive(join(registry(), name))) : []
}
