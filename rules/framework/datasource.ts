import type { Classifier } from '../../domain/datasources/channels.ts'
import type { DatasourceSnapshot } from '../../domain/datasources/snapshot.ts'
import { entryOf } from '../../domain/objects.ts'
import type { Scalar } from '../../domain/readings/readings.ts'
import { activeVersionsByTag, versionAt } from '../../domain/tags/versions.ts'
import { type TimeInput, toInstant } from '../series/time.ts'
import { type RecordedTag, Tag } from './tag.ts'

export interface ChannelClassifier extends Classifier {
  id: string
}

export interface Channel {
  id: string
  name: string
  description: string
  classifier: ChannelClassifier | undefined
  /** True when its readings came from outside, rather than from a flow or an aggregation. */
  isSource: boolean
  /** Always null: flows are attached to transformations and schedules, not to channels. */
  flowConfigurationId: null
  /** The properties of the datasource's tag `channel:ID`. */
  properties: Record<string, Scalar>
}

export function classifierOf(classifiers: Record<string, Classifier>, id: string): ChannelClassifier | undefined {
  const classifier = entryOf(classifiers, id)
  return classifier && { ...classifier, id }
}

export class Datasource {
  readonly id: string
  readonly name: string
  readonly description: string
  readonly timezone: string
  readonly classifier: string
  /** The tag filter of a virtual datasource; otherwise null. */
  readonly filter: string | null
  readonly #snapshot: DatasourceSnapshot
  readonly #classifiers: Record<string, Classifier>

  constructor(snapshot: DatasourceSnapshot, classifiers: Record<string, Classifier>) {
    this.id = snapshot.id
    this.name = snapshot.name
    this.description = snapshot.description
    this.timezone = snapshot.timezone
    this.classifier = snapshot.classifier
    this.filter = snapshot.filter
    this.#snapshot = snapshot
    this.#classifiers = classifiers
  }

  /** The channels that hold readings. */
  get channels(): Channel[] {
    return this.#snapshot.channels.flatMap(({ id }) => this.getChannelByClassifier(id) ?? [])
  }

  /** Every version of every tag, in the order recorded. */
  get tags(): RecordedTag[] {
    return this.getAllTagVersions()
  }

  getChannelByClassifier(id: string | null): Channel | undefined {
    const channel = this.#snapshot.channels.find((candidate) => candidate.id === id)
    if (!channel) return undefined
    const classifier = classifierOf(this.#classifiers, channel.id)
    return {
      ...channel,
      name: classifier?.name ?? channel.id,
      description: classifier?.description ?? '',
      classifier,
      flowConfigurationId: null,
      properties: this.getLatestTagVersion(`channel:${channel.id}`)?.properties ?? {},
    }
  }

  /** In the order recorded, superseded and removed ones included. */
  getAllTagVersions(name?: string): RecordedTag[] {
    const recorded = this.#snapshot.tags.filter(({ tag }) => name === undefined || tag === name)
    const active = new Set([...activeVersionsByTag(recorded).values()].flat())
    return recorded.map((version) =>
      Object.assign(new Tag(version), {
        validFrom: version.validFrom === null ? null : new Date(version.validFrom),
        version: new Date(version.version / 1000),
        isActiveScd: active.has(version),
        createdBy: version.createdBy,
      }),
    )
  }

  /** The tag's timeline: the versions that no later one has superseded, in order of `validFrom`. */
  getActiveTagVersions(name?: string): RecordedTag[] {
    return this.getAllTagVersions(name).filter(({ isActiveScd }) => isActiveScd)
  }

  /** The last version of the timeline, unless that removes the tag. */
  getLatestTagVersion(name: string): RecordedTag | undefined {
    const latest = this.getActiveTagVersions(name).at(-1)
    return latest?.removed ? undefined : latest
  }

  /** The version in force at a time. */
  getTagVersionAt(name: string, time: TimeInput): RecordedTag | undefined {
    const timeline = this.getActiveTagVersions(name).map((tag) => ({
      ...tag,
      validFrom: tag.validFrom?.getTime() ?? null,
      recorded: tag,
    }))
    return versionAt(timeline, toInstant(time, this.timezone))?.recorded
  }
}
