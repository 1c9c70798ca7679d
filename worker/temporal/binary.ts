import { accessSync, constants } from 'node:fs'
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises'
import { delimiter, join } from 'node:path'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { cacheFolder } from '../settings.ts'
import { type Download, downloadsHere } from './downloads.ts'

type Announce = (text: string) => void

const ADVICE = 'Install the Temporal CLI on the PATH, name it in METERLOOM_TEMPORAL_BINARY, or set TEMPORAL_ADDRESS.'

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK)
    return true
  } catch {
    return false
  }
}

/** The Temporal CLI in a cache folder, to which the first download that works brings it if need be. */
export async function cachedTemporal(cache: string, downloads: Download[], announce: Announce): Promise<string> {
  const pathOf = ({ version }: Download): string => join(cache, `temporal-${version}`)
  const found = downloads.map(pathOf).find(isExecutable)
  if (found) return found
  await mkdir(cache, { recursive: true })
  const failures: string[] = []
  for (const download of downloads) {
    announce(`Downloading the Temporal CLI ${download.version} from ${download.origin}, once, to ${cache}`)
    const folder = await mkdtemp(join(cache, 'download-'))
    try {
      await rename(await download.fetch(folder), pathOf(download))
      return pathOf(download)
    } catch (cause) {
      failures.push(`${download.origin}: ${messageOf(cause)}`)
      // A file that is not the expected one is for the user to know of, not to pass over.
      if (cause instanceof Refusal) break
    } finally {
      await rm(folder, { recursive: true, force: true })
    }
  }
  throw new Refusal(['Could not download the Temporal CLI.', ...failures, ADVICE].join('\n'), { status: 503 })
}

/** The Temporal CLI: the one named, or on the PATH, or in the user's cache. */
export async function findTemporal(named: string | undefined, announce: Announce): Promise<string> {
  if (named !== undefined) {
    if (isExecutable(named)) return named
    throw new Refusal(`METERLOOM_TEMPORAL_BINARY: ${named} is not an executable file`)
  }
  const onPath = (process.env.PATH ?? '')
    .split(delimiter)
    .filter(Boolean)
    .map((folder) => join(folder, 'temporal'))
  return onPath.find(isExecutable) ?? cachedTemporal(cacheFolder(), downloadsHere(), announce)
}
