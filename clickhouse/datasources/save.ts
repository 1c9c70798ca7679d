import { checkChannels, singleAggregation } from '../../domain/aggregation/aggregation.ts'
import type { Classifier } from '../../domain/datasources/channels.ts'
import { type Datasource, newDatasource } from '../../domain/datasources/datasource.ts'
import { Refusal } from '../../domain/errors.ts'
import { AGGREGATIONS } from '../../domain/kinds.ts'
import { parseFilter } from '../../domain/tags/parse-filter.ts'
import { refuseFilterTag } from '../../domain/tags/schemas.ts'
import { changesToRecord, type TagChange } from '../../domain/tags/versions.ts'
import type { Database } from '../connection/database.ts'
import { findDefinition, loadClassifiers } from '../definitions/definitions.ts'
import { listChannels } from '../readings/survey.ts'
import type { ChangeSet } from '../writes/change-set.ts'
import { findDatasources } from './datasources.ts'
import { loadTags } from './tags.ts'

/** What to say about one datasource. A field left out keeps its value. */
export interface DatasourceUpdate {
  id: string
  name?: string | undefined
  description?: string | undefined
  timezone?: string | undefined
  classifier?: string | undefined
  /** The zone to give it if it has to be created and `timezone` is absent. */
  defaultTimezone?: string | undefined
  tags?: readonly TagChange[] | undefined
  virtual?: { filter: string; channels?: string[] | undefined; validFrom?: number | null | undefined } | undefined
}

async function makeVirtual(
  db: Database,
  changes: ChangeSet,
  { id, virtual: before }: Datasource,
  wanted: NonNullable<DatasourceUpdate['virtual']>,
  classifiers: Map<string, Classifier> | undefined,
): Promise<Datasource['virtual']> {
  const { namespace } = changes
  const { filter, channels = before?.channels ?? [] } = wanted
  const { validFrom = before?.filter === filter ? before.validFrom : null } = wanted
  if (before?.filter === filter && before.validFrom === validFrom && String(before.channels) === String(channels))
    return before
  parseFilter(filter, `datasource "${id}": filter`)
  checkChannels(
    channels,
    classifiers ?? (await loadClassifiers(db, { namespace, ids: channels })),
    `datasource "${id}": channels`,
  )
  if (!before && (await listChannels(db, { namespace, datasources: [id] })).some(({ isSource }) => isSource)) {
    throw new Refusal(`datasource "${id}" is physical and holds readings, which a filter would overwrite`, {
      status: 409,
    })
  }
  const stored = await findDefinition(db, AGGREGATIONS, { namespace, id })
  changes.define(AGGREGATIONS, id, { ...singleAggregation(id, filter), ...stored?.body, filter, channels, validFrom })
  if (before) changes.noteRedefined(id)
  const resolutions = before?.resolutions ?? []
  return { aggregationId: id, template: id, filter, validFrom, groupValues: [], channels, resolutions }
}

/**
 * Adds to `changes` what makes each datasource exist and agree with its update, and returns them as they will be.
 * `classifiers` stands in for the stored ones where `changes` itself creates some.
 */
export async function saveDatasources(
  db: Database,
  changes: ChangeSet,
  updates: readonly DatasourceUpdate[],
  classifiers?: Map<string, Classifier>,
): Promise<Datasource[]> {
  const { namespace } = changes
  const [existing, recorded] = await Promise.all([
    findDatasources(db, { namespace, ids: updates.map(({ id }) => id), withDeleted: true }),
    loadTags(db, { namespace, datasources: updates.filter(({ tags }) => tags?.length).map(({ id }) => id) }),
  ])
  const saved: Datasource[] = []
  for (const update of updates) {
    const { id, tags = [] } = update
    const before = existing.get(id)
    const base = before
      ? { ...before, virtual: before.deleted ? null : before.virtual }
      : newDatasource(id, update.defaultTimezone)
    const { name = base.name, description = base.description } = update
    const { timezone = base.timezone, classifier = base.classifier } = update
    const virtual = update.virtual ? await makeVirtual(db, changes, base, update.virtual, classifiers) : base.virtual
    const after = { id, name, description, timezone, classifier, virtual, deleted: false }
    if (JSON.stringify(after) !== JSON.stringify(before)) {
      const described = update.name ?? update.description ?? update.timezone ?? update.classifier ?? update.virtual
      changes.putDatasource(after, {
        appears: !before || before.deleted,
        placeholder: !before && described === undefined,
      })
    }
    refuseFilterTag(id, tags)
    changes.addTags(id, changesToRecord(recorded.get(id) ?? [], tags))
    saved.push(after)
  }
  return saved
}
