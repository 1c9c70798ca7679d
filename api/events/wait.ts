import { readState } from '../../clickhouse/events/commits.ts'
import type { ApiServices } from '../services.ts'

/** Waits until a key of the engine's state passes a test, and returns whether it did in time. */
export async function awaitState(
  { db, events, stopping }: ApiServices,
  { namespace, key, timeoutMs }: { namespace: string; key: string; timeoutMs: number },
  isReached: (value: string | undefined) => boolean,
): Promise<boolean> {
  const bell = events.bells.listen(namespace, 'commit')
  const ending = new AbortController()
  const end = (): void => ending.abort()
  const timer = setTimeout(end, stopping.aborted ? 0 : timeoutMs)
  stopping.addEventListener('abort', end)
  try {
    for (; !ending.signal.aborted; await bell.wait(ending.signal))
      if (isReached((await readState(db, { namespace, keys: [key] })).get(key))) return true
    return false
  } finally {
    clearTimeout(timer)
    stopping.removeEventListener('abort', end)
    bell.close()
  }
}
