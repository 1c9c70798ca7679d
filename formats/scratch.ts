import { createHash } from 'node:crypto'
import { lstat, mkdtemp, readdir, rm } from 'node:fs/promises'
import { hostname, tmpdir } from 'node:os'
import { join } from 'node:path'

/** Names the machine, since containers may share a temporary folder but not their process ids. */
const prefix = (): string => `meterloom-scratch-${createHash('sha256').update(hostname()).digest('hex').slice(0, 8)}-`

/** Makes a temporary folder named after this process. The caller removes it. */
export function makeScratch(parent = tmpdir()): Promise<string> {
  return mkdtemp(join(parent, `${prefix()}${process.pid}-`))
}

async function isAbandoned(path: string, pid: number): Promise<boolean> {
  // A restarted container gives a process the id of the one that died.
  if (pid === process.pid) return (await lstat(path)).mtimeMs < Date.now() - process.uptime() * 1000
  try {
    process.kill(pid, 0)
    return false
  } catch (error) {
    return error instanceof Error && 'code' in error && error.code === 'ESRCH'
  }
}

/** Removes the folders of `makeScratch` whose process has ended. One that cannot be removed is left. */
export async function clearAbandonedScratch(parent = tmpdir()): Promise<void> {
  const pattern = new RegExp(`^${prefix()}(\\d+)-\\w{6}$`)
  for (const name of await readdir(parent).catch(() => [])) {
    const [path, pid] = [join(parent, name), pattern.exec(name)?.[1]]
    if (pid !== undefined && (await isAbandoned(path, Number(pid)).catch(() => false)))
      await rm(path, { recursive: true, force: true }).catch(() => undefined)
  }
}
