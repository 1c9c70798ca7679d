import { MAX_ID_LENGTH } from '../ids.ts'
import { SqlError } from './errors.ts'
import { datasourceOf, groupOf, isUnderMeters, lineageOf, METERS, nameOf, type Path, textOf } from './paths.ts'
import { aliasPathOf, defaultSchema, type Group, type Pairs, type Schema, type Series } from './series.ts'
import type { Alteration, CatalogChange } from './statements.ts'

const MAX_LABEL_BYTES = 700

function bytesOf(pairs: Pairs): number {
  const encoder = new TextEncoder()
  return pairs.flat().reduce((bytes, text) => bytes + 4 + encoder.encode(text).length, 4)
}

/** The labels of a series after an ALTER. A key that is both a tag and an attribute means the tag. */
function relabel(series: Series, alteration: Alteration): Pick<Schema, 'tags' | 'attributes'> {
  const labels = { tags: new Map(series.tags), attributes: new Map(series.attributes) }
  const holderOf = (key: string): Map<string, string> | undefined => Object.values(labels).find((map) => map.has(key))
  const refuse = (problem: string, key: string): never => {
    throw new SqlError('invalid', `timeseries ${textOf(series.path)} ${problem} "${key}"`)
  }
  const existing = (key: string): Map<string, string> =>
    holderOf(key) ?? refuse('does not have a tag or attribute', key)
  switch (alteration.kind) {
    case 'rename': {
      const holder = existing(alteration.from)
      if (holderOf(alteration.to)) refuse('already has a tag or attribute', alteration.to)
      holder.set(alteration.to, holder.get(alteration.from) ?? '').delete(alteration.from)
      break
    }
    case 'set':
      for (const [key, value] of alteration.pairs) existing(key).set(key, value)
      break
    case 'drop':
      for (const key of alteration.keys) holderOf(key)?.delete(key)
      break
    case 'add':
      for (const [key, value] of alteration.pairs) {
        if (labels[alteration.to].has(key)) refuse(`already has the ${alteration.to.slice(0, -1)}`, key)
        labels[alteration.to].set(key, value)
      }
      break
    case 'upsert':
      for (const name of ['tags', 'attributes'] as const) {
        for (const [key, value] of alteration[name]) labels[name].set(key, value)
      }
  }
  return { tags: [...labels.tags], attributes: [...labels.attributes] }
}

/** The paths at and below which a change needs to know the series. */
export function pathsBehind(change: CatalogChange): Path[] {
  if (change.kind === 'createGroup' || change.kind === 'setTtl') return []
  const altered = change.kind === 'alterSeries' && change.alteration.kind === 'upsert' ? change.alteration.alias : ''
  const alias = change.kind === 'createSeries' ? change.schema.alias : (altered ?? '')
  return [change.path, aliasPathOf({ path: change.path, alias })].filter((path) => path !== undefined)
}

/** The part of the catalog that some changes touch. A change that is refused leaves it as it was. */
export class Catalog {
  readonly changedGroups = new Map<string, Group>()
  readonly changedSeries = new Map<string, Series>()
  readonly #groups: Set<string>
  /** By the path of each and that of its alias. */
  readonly #series = new Map<string, Series>()
  /** Every node that is a series or lies above one. */
  readonly #nodes = new Set<string>()

  constructor(groups: readonly Group[], series: readonly Series[]) {
    this.#groups = new Set(groups.map(({ path }) => path))
    for (const each of series) this.#index(each)
  }

  apply(change: CatalogChange): void {
    const text = textOf(change.path)
    const existing = this.#series.get(text)
    switch (change.kind) {
      case 'createGroup':
        this.#checkNewGroup(change.path)
        this.#putGroup({ path: text, ttl: null })
        break
      case 'setTtl':
        if (!this.#groups.has(text)) {
          const inGroup = lineageOf(change.path).some((path) => this.#groups.has(path))
          if (inGroup || this.#groupBelow(text)) throw new SqlError('invalid', `${text} is not a storage group`)
          throw new SqlError('missing', `path ${text} does not exist`)
        }
        this.#putGroup({ path: text, ttl: change.ttl })
        break
      case 'createSeries':
        if (existing) throw new SqlError('exists', `path ${text} already exists`)
        this.#create(change.path, change.schema)
        break
      case 'ensureSeries':
        if (existing) this.#put(existing)
        else this.#create(change.path, defaultSchema(change.type))
        break
      case 'alterSeries': {
        if (!existing) throw new SqlError('missing', `path ${text} does not exist`)
        const { alteration } = change
        const alias = (alteration.kind === 'upsert' && alteration.alias) || existing.alias
        const altered = { ...existing, ...relabel(existing, alteration), alias }
        this.#check(altered, existing)
        if (existing.alias) this.#series.delete(textOf(aliasPathOf(existing) ?? []))
        this.#put(altered)
      }
    }
  }

  #groupBelow(text: string): string | undefined {
    return [...this.#groups].find((group) => group.startsWith(`${text}.`))
  }

  #checkNewGroup(path: Path): void {
    const text = textOf(path)
    const taken = lineageOf(path).find((each) => this.#groups.has(each)) ?? this.#groupBelow(text)
    if (taken) {
      const consequence = taken === text ? '' : `, so ${text} cannot be one`
      throw new SqlError('exists', `${taken} has already been set to storage group${consequence}`)
    }
    if (isUnderMeters(path) && text !== METERS) throw new SqlError('invalid', `${METERS} is one storage group`)
  }

  #create(path: Path, schema: Schema): void {
    const refuse = (reason: string): never => {
      throw new SqlError('invalid', `${textOf(path)} is not a legal timeseries: ${reason}`)
    }
    const device = path.slice(0, -1)
    const datasource = datasourceOf(device)
    if (path.length < 3) refuse('it needs a storage group between root and its name')
    if (this.#groups.has(textOf(path))) throw new SqlError('exists', `path ${textOf(path)} already exists`)
    if (path.some((node) => /^time(?:stamp)?$/i.test(node))) refuse('no node may be named time or timestamp')
    if (datasource.length > MAX_ID_LENGTH) refuse(`its device is longer than ${MAX_ID_LENGTH} characters`)
    if (isUnderMeters(path)) {
      if (path.length !== 4) refuse(`a series there is ${METERS}.DATASOURCE.CHANNEL`)
      if (groupOf(datasource, this.#groups) !== METERS) refuse(`that datasource is the device ${datasource}`)
    }
    const attributes = new Map(schema.attributes)
    const shared = schema.tags.find(([key]) => attributes.has(key))
    if (shared) throw new SqlError('invalid', `a tag and an attribute cannot have the same property key "${shared[0]}"`)

    const known = lineageOf(device).find((each) => this.#groups.has(each))
    const group = known ?? textOf(path.slice(0, 2))
    if (!known) {
      if (!/^[\w\u2e80-\u9fff]+$/.test(path[1] ?? '')) refuse('a storage group holds only letters, digits and "_"')
      this.#checkNewGroup(path.slice(0, 2))
    }
    const series = { ...schema, path, group, datasource, channel: nameOf(path.at(-1) ?? '') }
    this.#check(series, undefined)
    if (!known) this.#putGroup({ path: group, ttl: null })
    this.#put(series)
  }

  #check(series: Series, before: Series | undefined): void {
    const aliasPath = textOf(aliasPathOf(series) ?? [])
    const taken = this.#series.has(aliasPath) || this.#nodes.has(aliasPath) || aliasPath === textOf(series.path)
    if (taken && series.alias !== before?.alias) {
      throw new SqlError('exists', `the alias ${series.alias} already exists beside ${textOf(series.path)}`)
    }
    for (const [pairs, subject] of [
      [[series.tags, series.attributes], 'tags and attributes'],
      [[series.properties], 'properties'],
    ] as const) {
      const bytes = pairs.reduce((sum, each) => sum + bytesOf(each), 0)
      if (bytes <= MAX_LABEL_BYTES) continue
      const problem = `take ${bytes} bytes, which exceeds the max length of ${MAX_LABEL_BYTES}`
      throw new SqlError('invalid', `the ${subject} of ${textOf(series.path)} ${problem}`)
    }
  }

  #putGroup(group: Group): void {
    this.#groups.add(group.path)
    this.changedGroups.set(group.path, group)
  }

  #put(series: Series): void {
    this.#index(series)
    this.changedSeries.set(textOf(series.path), series)
  }

  #index(series: Series): void {
    for (const path of [series.path, aliasPathOf(series)]) if (path) this.#series.set(textOf(path), series)
    for (const node of lineageOf(series.path)) this.#nodes.add(node)
  }
}
