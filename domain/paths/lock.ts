/**
 * The workflow id that is held while a namespace's catalog is changed, its readings are erased, or a batch of them is
 * compacted. The last is so that compaction cannot write back what a DELETE has just removed.
 */
export function catalogLockOf(namespace: string): string {
  return `${namespace}:catalog`
}
