import { z } from 'zod'
import type { Database } from '../connection/database.ts'

const FILES_AT_A_TIME = 500

/**
 * Deletes the bytes that no file lists and that were last added to before `before`: those of an upload or a deletion
 * whose process was killed halfway. The rejected rows of an ingestion go with their file.
 */
export async function dropAbandonedChunks(db: Database, before: number): Promise<void> {
  const isOld = 'toUnixTimestamp(written_at) < {seconds:Int64}'
  const seconds = Math.floor(before / 1000)
  const abandoned = await db.rows(
    z.object({ namespace: z.string(), files: z.array(z.string()) }),
    `SELECT namespace, groupArray(file) AS files FROM (
       SELECT namespace, file FROM file_chunks
       WHERE (namespace, splitByString('/rejects/', file)[1]) NOT IN (
         SELECT namespace, id FROM files FINAL WHERE NOT deleted)
       GROUP BY namespace, file HAVING min(${isOld}) LIMIT ${FILES_AT_A_TIME}
     ) GROUP BY namespace`,
    { seconds },
  )
  for (const { namespace, files } of abandoned) {
    // The age is asked again, since a step that is retried may be writing the same file anew.
    await db.command(
      `DELETE FROM file_chunks WHERE namespace = {namespace:String} AND file IN {files:Array(String)} AND ${isOld}
       SETTINGS lightweight_deletes_sync = 0`,
      { namespace, files, seconds },
    )
  }
}
