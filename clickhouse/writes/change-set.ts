import type { Change } from '../../domain/aggregation/live.ts'
import type { Datasource } from '../../domain/datasources/datasource.ts'
import type { DefinitionKind } from '../../domain/definitions.ts'
import { type SeriesReadings, spanOf } from '../../domain/readings/readings.ts'
import type { TagChange } from '../../domain/tags/versions.ts'
import { encodeRows, type Row } from '../connection/database.ts'
import { RowWriter } from '../connection/row-binary.ts'
import { sizeOf } from '../connection/transport.ts'
import { datasourceRow } from '../datasources/datasources.ts'
import { tagRow } from '../datasources/tags.ts'
import { encodeBlocks, type Writer } from '../readings/encode-blocks.ts'

/** Whole rows for one table, ready to be inserted. */
export interface Part {
  target: string
  payload: Uint8Array
}

/** Readings are cut into parts of about this size, so that no buffer has to be grown and copied over and over. */
const PART_BYTES = 1024 * 1024

/** What is only made up so that readings have somewhere to go yields to anything that a user says, at any time. */
const PLACEHOLDER_VERSION = 1

export interface Authorship {
  namespace: string
  version: number
  author: string
  /** The depth of the run that writes, if one does. */
  depth?: number
}

/** Writes under one version, gathered so that they can be committed at once or staged. Inserting them twice is safe. */
export class ChangeSet {
  readonly namespace: string
  readonly version: number
  readonly #author: string
  readonly #depth: number
  #blocks = new RowWriter()
  #fullParts: Uint8Array[] = []
  #rows = new Map<string, Row[]>()
  #rowCount = 0

  constructor({ namespace, version, author, depth = 0 }: Authorship) {
    this.namespace = namespace
    this.version = version
    this.#author = author
    this.#depth = depth
  }

  /** Roughly how many bytes are waiting. */
  get size(): number {
    return sizeOf(this.#fullParts) + this.#blocks.length + this.#rowCount * 200
  }

  /** See `displaceStored` first, unless the write already accounts for what is stored. */
  addReadings(series: SeriesReadings, writer: Writer): void {
    if (series.readings.times.length === 0) return
    encodeBlocks(this.#blocks, { namespace: this.namespace, version: this.version, writer }, series)
    if (this.#blocks.length >= PART_BYTES) {
      this.#fullParts.push(this.#blocks.bytes())
      this.#blocks = new RowWriter(PART_BYTES * 1.125)
    }
    this.#note({ datasource: series.datasource, channel: series.channel, ...spanOf(series.readings) })
  }

  /** `tags` have been through `changesToRecord`. */
  addTags(datasource: string, tags: readonly TagChange[], author = this.#author): void {
    for (const tag of tags)
      this.addRow('tags', { ...tagRow(datasource, tag), version: this.version, created_by: author })
    if (tags.length > 0) this.#note({ datasource })
  }

  /** `appears` says that it did not exist before. */
  putDatasource(datasource: Datasource, { appears = false, placeholder = false } = {}): void {
    this.addRow('datasources', {
      ...datasourceRow(datasource),
      version: placeholder ? PLACEHOLDER_VERSION : this.version,
    })
    if (appears || datasource.deleted) this.#note({ datasource: datasource.id, version: 0 })
  }

  /** Tells live aggregations that the filter or the channels of a virtual datasource have changed. */
  noteRedefined(datasource: string): void {
    this.#note({ datasource })
  }

  /** A null body deletes the definition. */
  define<Body>(kind: DefinitionKind<Body>, id: string, body: Body | null): void {
    this.addRow('definitions', {
      kind: kind.name,
      id,
      version: this.version,
      deleted: body === null,
      body: JSON.stringify(body),
      created_by: this.#author,
    })
  }

  /** A row of any table that has a namespace and absorbs duplicates. */
  addRow(table: string, row: Row): void {
    const rows = this.#rows.get(table) ?? []
    this.#rows.set(table, rows)
    rows.push({ namespace: this.namespace, ...row })
    this.#rowCount++
  }

  /** Hands over all that is waiting. */
  take(): Part[] {
    const parts = [...this.#rows].map(([target, rows]) => ({ target, payload: encodeRows(rows) }))
    for (const payload of [...this.#fullParts, this.#blocks.bytes()])
      if (payload.length > 0) parts.push({ target: 'reading_blocks', payload })
    this.#fullParts = []
    this.#blocks = new RowWriter()
    this.#rows = new Map()
    this.#rowCount = 0
    // Live aggregations must hear of a change only after it can be read.
    return parts.sort((a, b) => Number(a.target === 'changes') - Number(b.target === 'changes'))
  }

  #note(change: Pick<Change, 'datasource'> & Partial<Change>): void {
    this.addRow('changes', { channel: '', start: 0, end: 0, version: this.version, depth: this.#depth, ...change })
  }
}
