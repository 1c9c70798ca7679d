import { entryOf } from '../../domain/objects.ts'
import type { Attributes, Scalar } from '../../domain/readings/readings.ts'
import type { TagChange } from '../../domain/tags/versions.ts'
import { type TimeInput, toInstant } from '../series/time.ts'

export interface TagFields {
  tag: string
  /** Since always, if left out. Text without an offset is read in the datasource's time zone. */
  validFrom?: TimeInput | null | undefined
  removed?: boolean | undefined
  properties?: Record<string, Scalar> | readonly { key: string; value: Scalar }[] | undefined
  description?: string | undefined
}

const FIELDS = ['tag', 'validFrom', 'removed', 'properties', 'description']
/** The store sets these, so a tag that was read can be added again. */
const RECORDED_FIELDS = ['version', 'isActiveScd', 'createdBy']

/** A tag to hand to `addTags`. A plain object of the same fields does as well. */
export class Tag implements TagFields {
  tag: string
  validFrom: TimeInput | null
  removed: boolean
  properties: Record<string, Scalar>
  description: string

  constructor(fields: TagFields) {
    if (typeof fields?.tag !== 'string' || fields.tag === '') throw new TypeError('a tag needs its name in `tag`')
    // A misspelt `validFrom` would otherwise make the tag hold since always.
    const unknown = Object.keys(fields).filter((key) => !FIELDS.includes(key) && !RECORDED_FIELDS.includes(key))
    if (unknown.length > 0) throw new TypeError(`a tag has no field ${unknown.join(', ')}; use ${FIELDS.join(', ')}`)
    const { tag, validFrom = null, removed = false, properties = {}, description = '' } = fields
    const entries = Array.isArray(properties)
      ? properties.map(({ key, value }) => [key, value])
      : Object.entries(properties)
    this.tag = tag
    this.validFrom = validFrom
    this.removed = removed
    this.properties = checkScalars(Object.fromEntries(entries), `tag "${tag}": property`)
    this.description = description
  }

  /** Also takes the fields under their Python names. */
  static fromDict(
    dict: TagFields & { valid_from?: TagFields['validFrom']; is_active_scd?: boolean; created_by?: string },
  ): Tag {
    const { valid_from, is_active_scd: _active, created_by: _author, ...fields } = dict
    return new Tag({ ...fields, validFrom: fields.validFrom ?? valid_from })
  }

  getProperty(key: string): Scalar | undefined {
    return entryOf(this.properties, key)
  }
}

/** One recorded version of a tag. */
export interface RecordedTag extends Tag {
  validFrom: Date | null
  /** When it was recorded. */
  version: Date
  /** False once a later version has superseded it. */
  isActiveScd: boolean
  createdBy: string
}

export function checkScalars(fields: Record<string, unknown>, what: string): Attributes {
  const entries = Object.entries(fields).map(([key, value]): [string, Scalar] => {
    if (typeof value === 'string' || typeof value === 'boolean') return [key, value]
    if (typeof value === 'number' && Number.isFinite(value)) return [key, value]
    throw new TypeError(`${what} "${key}" must be text, a number or a boolean`)
  })
  return Object.fromEntries(entries)
}

export function toTagChange(fields: TagFields, timezone: string | undefined): TagChange {
  const { tag, validFrom, removed, properties, description } = new Tag(fields)
  return {
    tag,
    validFrom: validFrom === null ? null : toInstant(validFrom, timezone),
    removed,
    properties,
    description: description || undefined,
  }
}
