import { z } from 'zod'
import { formatInstant, type TimeRange } from '../../domain/time/instants.ts'
import type { Zone } from '../../domain/time/zones.ts'
import type { Api, Page } from '../api.ts'
import type { Html } from '../layout/page.tsx'
import { Card, Empty, Link } from '../layout/parts.tsx'
import { counted, formatNumber } from '../layout/wording.ts'
import { path } from '../links.ts'
import { rangeAround, type Stretch, Timeline } from '../plot/timeline.tsx'

const MEMBERS_READ = 10_000
const MEMBERS_LISTED = 300

const bound = z
  .string()
  .nullable()
  .transform((time) => (time === null ? null : Date.parse(time)))
const memberSchema = z.object({ datasource: z.string(), ranges: z.array(z.object({ start: bound, end: bound })) })

type Member = z.infer<typeof memberSchema>

export function loadMembers(api: Api, id: string, range: TimeRange | undefined): Promise<Page<Member>> {
  const query = range && { start: formatInstant(range.start), end: formatInstant(range.end) }
  return api.page(memberSchema, path`/v1/datasources/${id}/members`, { ...query, limit: MEMBERS_READ })
}

/** Those who joined or left within `range` get a lane each; the rest are only named. */
export function Members(props: { members: Page<Member>; range: TimeRange | undefined; zone: Zone }): Html {
  const { members, range, zone } = props
  const within = (time: number | null): number | null =>
    time !== null && (!range || (time > range.start && time < range.end)) ? time : null
  const overlaps = ({ start, end }: Omit<Stretch, 'label'>): boolean =>
    !range || ((start ?? 0) < range.end && (end ?? range.end) > range.start)
  const all = members.items.map(({ datasource, ranges }) => {
    const stretches = ranges
      .filter(overlaps)
      .map(({ start, end }) => ({ start: within(start), end: within(end), label: '' }))
    const change = stretches[0]?.start ?? stretches[0]?.end ?? null
    return { name: <Link to="datasources" id={datasource} />, stretches, change }
  })
  const moved = all.filter(({ change }) => change !== null).sort((a, b) => (a.change ?? 0) - (b.change ?? 0))
  const steady = all.filter(({ change }) => change === null)
  const lanes = moved.slice(0, MEMBERS_LISTED)
  const total = `${members.nextCursor ? 'Of the first ' : ''}${counted(all.length, 'member')}`
  return (
    <Card title="Members over time" aside={`${total}, ${formatNumber(moved.length)} joined or left`}>
      {all.length === 0 && <Empty title="No members">No datasource has tags that match the filter.</Empty>}
      {lanes.length > 0 && (
        <div class="limited">
          <Timeline lanes={lanes} range={range ?? rangeAround(lanes)} zone={zone} />
        </div>
      )}
      {moved.length > lanes.length && <p class="padded muted">The first {MEMBERS_LISTED} changes are shown.</p>}
      {steady.length > 0 && (
        <details open={moved.length === 0}>
          <summary>{counted(steady.length, 'member')} throughout</summary>
          <div class="names">
            {steady.slice(0, MEMBERS_LISTED).map(({ name }) => name)}
            {steady.length > MEMBERS_LISTED && <span>and {formatNumber(steady.length - MEMBERS_LISTED)} more</span>}
          </div>
        </details>
      )}
    </Card>
  )
}
