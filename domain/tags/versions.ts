import type { Scalar } from '../readings/readings.ts'

/** What a user, a file or a rule says about one tag of one datasource. */
export interface TagChange {
  tag: string
  /** Epoch milliseconds; null means since always. */
  validFrom: number | null
  removed: boolean
  properties: Record<string, Scalar>
  description?: string | undefined
}

export interface TagVersion extends TagChange {
  /** When it was recorded, in epoch microseconds. */
  version: number
  createdBy: string
}

const startOf = (change: TagChange): number => change.validFrom ?? Number.NEGATIVE_INFINITY

function supersede<Version extends TagChange>(active: Version[], version: Version): void {
  for (let last = active.at(-1); last && startOf(last) >= startOf(version); last = active.at(-1)) active.pop()
  active.push(version)
}

/**
 * The versions of one tag that still hold, in order of `validFrom`, from all of its versions in the order recorded.
 * A later-recorded version supersedes every earlier one whose `validFrom` is the same or later.
 */
export function activeVersions<Version extends TagChange>(recorded: readonly Version[]): Version[] {
  const active: Version[] = []
  for (const version of recorded) supersede(active, version)
  return active
}

/** The `activeVersions` of each tag among all that one datasource has recorded, in order of the tags' names. */
export function activeVersionsByTag<Version extends TagChange>(recorded: readonly Version[]): Map<string, Version[]> {
  const byTag = new Map<string, Version[]>()
  for (const version of recorded) {
    const active = byTag.get(version.tag) ?? []
    byTag.set(version.tag, active)
    supersede(active, version)
  }
  return new Map([...byTag].sort(([a], [b]) => (a < b ? -1 : 1)))
}

/** The version that is in force at `instant`, unless the tag is removed or not yet valid then. */
export function versionAt<Version extends TagChange>(active: readonly Version[], instant: number): Version | undefined {
  const version = active.findLast((candidate) => startOf(candidate) <= instant)
  return version?.removed ? undefined : version
}

function isSame(a: TagChange, b: TagChange): boolean {
  const keys = Object.keys(a.properties)
  return (
    a.validFrom === b.validFrom &&
    a.removed === b.removed &&
    (a.description ?? '') === (b.description ?? '') &&
    keys.length === Object.keys(b.properties).length &&
    keys.every((key) => a.properties[key] === b.properties[key])
  )
}

/**
 * The changes to record, in order, given all that one datasource has recorded. One write describes a timeline, so its
 * changes apply in order of `validFrom` and the last wins among equals. A change identical to a version that still
 * holds is dropped: sending old master data again must not undo a later move.
 */
export function changesToRecord(recorded: readonly TagChange[], changes: readonly TagChange[]): TagChange[] {
  const distinct = new Map(changes.map((change) => [`${change.validFrom}/${change.tag}`, change]))
  const ordered = [...distinct.values()].sort((a, b) => (startOf(a) === startOf(b) ? 0 : startOf(a) - startOf(b)))
  const byTag = activeVersionsByTag(recorded)
  return ordered.filter((change) => {
    const active = byTag.get(change.tag) ?? []
    const rival = active.findLast((version) => startOf(version) <= startOf(change))
    if (rival && isSame(rival, change)) return false
    supersede(active, change)
    return true
  })
}
