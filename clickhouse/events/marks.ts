import { z } from 'zod'
import type { Database } from '../connection/database.ts'

export type Outlet = 'embedded' | 'outside'

/**
 * `engine`: its version is the epoch of the engine that took over last. An outlet: the last commit sent to that broker.
 * `bridge`: why the outside broker is not connected, or empty. `subscribers`: the sessions of the embedded broker.
 */
export type MarkName = 'engine' | Outlet | 'bridge' | 'subscribers' | 'client-id'

export interface MarkKey {
  namespace: string
  name: MarkName
}

const markSchema = z.object({ version: z.number(), value: z.string() })

export async function readMark(db: Database, key: MarkKey): Promise<z.infer<typeof markSchema> | undefined> {
  const sql = `SELECT version, value FROM event_marks WHERE namespace = {namespace:String} AND name = {name:String}
               ORDER BY version DESC LIMIT 1`
  return (await db.rows(markSchema, sql, { ...key }))[0]
}

export function writeMark(db: Database, mark: MarkKey & { value: string; version?: number }): Promise<void> {
  return db.insert('event_marks', [{ ...mark }])
}
