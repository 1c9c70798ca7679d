import type { DatasourceContent } from '../../domain/ingestion/content.ts'
import type { TagChange } from '../../domain/tags/versions.ts'
import { BadCell, quote, Unreadable } from '../findings.ts'
import { LIMITS } from '../limits.ts'

const SETTINGS = ['name', 'timezone', 'classifier', 'virtual'] as const

interface Entry {
  content: DatasourceContent
  tags: Map<string, TagChange>
}

/** Gathers what the rows of a file say about datasources. */
export class MasterData {
  readonly #entries = new Map<string, Entry>()
  #changes = 0

  /** Rows may repeat and complete one another. One that contradicts another is bad, unless `onConflict` picks one. */
  add(content: DatasourceContent, onConflict: 'refuse' | 'first' | 'last' = 'refuse'): void {
    const entry = this.#entries.get(content.datasource) ?? { content: { ...content, tags: [] }, tags: new Map() }
    const pick = <Value>(what: string, known: Value, next: Value): Value => {
      if (known === undefined || next === undefined || JSON.stringify(known) === JSON.stringify(next))
        return known ?? next
      if (onConflict !== 'refuse') return onConflict === 'first' ? known : next
      throw new BadCell(
        `${what} of ${quote(content.datasource)} is ${JSON.stringify(next)} here but ${JSON.stringify(known)} on an earlier line`,
      )
    }
    const settings = Object.fromEntries(
      SETTINGS.map((key) => [key, pick(`the ${key}`, entry.content[key], content[key])]),
    )
    const changes = content.tags.map((change) => {
      const key = `${change.validFrom}/${change.tag}`
      const known: TagChange = entry.tags.get(key) ?? change
      const properties = new Map(Object.entries(known.properties))
      for (const [name, value] of Object.entries(change.properties)) {
        properties.set(name, pick(`${change.tag}.${name}`, properties.get(name) ?? value, value))
      }
      const removed = pick(`the removal of ${change.tag}`, known.removed, change.removed)
      return { key, change: { ...change, removed, properties: Object.fromEntries(properties) } }
    })
    Object.assign(entry.content, settings)
    this.#changes -= entry.tags.size
    for (const { key, change } of changes) entry.tags.set(key, change)
    this.#changes += entry.tags.size
    this.#entries.set(content.datasource, entry)
    if (this.#changes > LIMITS.tagChanges || this.#entries.size > LIMITS.series) {
      const limit = `${LIMITS.series} datasources or ${LIMITS.tagChanges} tag versions`
      throw new Unreadable(`the file has more than ${limit}, which is the limit; split it`, { status: 413 })
    }
  }

  *contents(): Generator<DatasourceContent> {
    for (const { content, tags } of this.#entries.values()) yield { ...content, tags: [...tags.values()] }
  }
}
