import type { TagView } from '../../domain/tags/view.ts'
import type { Zone } from '../../domain/time/zones.ts'
import type { Html } from '../layout/page.tsx'
import { Badge, Card, Empty, Pairs, Table, Utc } from '../layout/parts.tsx'
import { counted, formatTime, formatValue } from '../layout/wording.ts'
import { type Lane, rangeAround, type Stretch, Timeline } from '../plot/timeline.tsx'

const startOf = (tag: TagView | undefined): number | null => (tag?.validFrom ? Date.parse(tag.validFrom) : null)

/** Versions in a row that agree make one stretch. */
function stretchesOf(versions: TagView[], labelOf: (tag: TagView) => string | undefined): Stretch[] {
  const stretches: Stretch[] = []
  for (const [index, version] of versions.entries()) {
    const label = version.removed ? undefined : labelOf(version)
    const [start, end, last] = [startOf(version), startOf(versions[index + 1]), stretches.at(-1)]
    if (label === undefined) continue
    if (last?.label === label && last.end === start) last.end = end
    else stretches.push({ start, end, label })
  }
  return stretches
}

/** A lane for each property, from the versions that still hold. */
function lanesOf(standing: TagView[]): Lane[] {
  return [...new Set(standing.map(({ tag }) => tag))].flatMap((name) => {
    const versions = standing.filter(({ tag }) => tag === name)
    const keys = [...new Set(versions.flatMap(({ properties }) => Object.keys(properties)))]
    if (keys.length === 0) return [{ name, stretches: stretchesOf(versions, () => 'set') }]
    return keys.map((key) => ({
      name: `${name}.${key}`,
      stretches: stretchesOf(versions, ({ properties }) =>
        Object.hasOwn(properties, key) ? formatValue(properties[key]) : undefined,
      ),
    }))
  })
}

export function TagHistory({ standing, history, zone }: { standing: TagView[]; history: TagView[]; zone: Zone }): Html {
  const lanes = lanesOf(standing)
  if (history.length === 0) {
    return (
      <Card title="Tag history">
        <Empty title="No tags">
          Tags say where a meter belongs, and since when. Ingest master data, or post to{' '}
          <code>{'/v1/datasources/{id}/tags'}</code>.
        </Empty>
      </Card>
    )
  }
  return (
    <Card title="Tag history">
      <Timeline lanes={lanes} range={rangeAround(lanes)} zone={zone} />
      <details>
        <summary>{counted(history.length, 'version')}, in the order recorded</summary>
        <Table
          rows={history}
          columns={[
            { name: 'Tag', cell: ({ tag }) => tag },
            {
              name: 'Valid from',
              cell: ({ validFrom }) => (validFrom ? formatTime(Date.parse(validFrom), zone) : 'always'),
            },
            {
              name: 'Properties',
              cell: ({ properties, removed, superseded }) => (
                <>
                  {removed ? <Badge word="removed" /> : <Pairs values={properties} />}{' '}
                  {superseded && <Badge word="superseded" />}
                </>
              ),
            },
            { name: 'Recorded', class: 'tight minor', cell: ({ version }) => version && <Utc time={version} /> },
            { name: 'By', class: 'minor', cell: ({ createdBy }) => createdBy },
          ]}
        />
      </details>
    </Card>
  )
}
