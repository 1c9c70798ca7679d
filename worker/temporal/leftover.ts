import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { Refusal } from '../../domain/errors.ts'

const recordSchema = z.object({ pid: z.int().positive(), owner: z.int().positive() })

/** The embedded Temporal server of a data folder, and the Meterloom process that started it. */
export type ProcessRecord = z.infer<typeof recordSchema>

function describeProcess(pid: number): { parent: number; command: string } | undefined {
  try {
    if (existsSync('/proc/self')) {
      const parent = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1])
      return { parent, command: readFileSync(`/proc/${pid}/cmdline`, 'utf8') }
    }
    const line = execFileSync('ps', ['-ww', '-o', 'ppid=,args=', '-p', String(pid)], { encoding: 'utf8' })
    return { parent: Number.parseInt(line, 10), command: line }
  } catch {
    return undefined
  }
}

function readRecord(path: string): ProcessRecord | undefined {
  try {
    return recordSchema.parse(JSON.parse(readFileSync(path, 'utf8')))
  } catch {
    return undefined
  }
}

/**
 * Ends a Temporal server that a killed Meterloom left on `database`. Process ids are reused, so a process counts as
 * that server only while its command line names the database.
 */
export async function clearLeftover(recordPath: string, database: string): Promise<void> {
  const record = readRecord(recordPath)
  if (!record) return
  for (
    let found = describeProcess(record.pid);
    found?.command.includes(database);
    found = describeProcess(record.pid)
  ) {
    if (found.parent === record.owner) {
      throw new Refusal(
        `Another Meterloom process (${record.owner}) is using this data folder. Stop it, or choose another folder with --data.`,
        { status: 409 },
      )
    }
    try {
      process.kill(record.pid, 'SIGKILL')
    } catch (error) {
      if (describeProcess(record.pid)) throw error
    }
    await sleep(20)
  }
}
