import type { Child } from 'hono/jsx'
import type { TimeRange } from '../../domain/time/instants.ts'
import { DAY, type Zone } from '../../domain/time/zones.ts'
import type { Html } from '../layout/page.tsx'
import { formatDay, formatTime } from '../layout/wording.ts'

/** Null is without a bound. */
export interface Stretch {
  start: number | null
  end: number | null
  label: string
}

export interface Lane {
  name: Child
  stretches: Stretch[]
}

const SHADES = 4

function describeBounds({ start, end }: Omit<Stretch, 'label'>, zone: Zone): string {
  const format = (time: number): string => (zone.startOfDay(time) === time ? formatDay : formatTime)(time, zone)
  const words = [start !== null && `from ${format(start)}`, end !== null && `until ${format(end)}`]
  return words.filter(Boolean).join(' ') || 'always'
}

/** A range that shows every change, with room on both sides for what held before and after. */
export function rangeAround(lanes: readonly Lane[]): TimeRange {
  const bounds = lanes.flatMap(({ stretches }) => stretches.flatMap(({ start, end }) => [start, end]))
  const times = bounds.filter((time) => time !== null).sort((a, b) => a - b)
  const [first = Date.now(), last = first] = [times[0], times.at(-1)]
  const margin = (last - first) / 4 || 30 * DAY
  return { start: first - (bounds.length > 0 && lanes.some(startsOpen) ? margin : 0), end: last + margin }
}

const startsOpen = ({ stretches }: Lane): boolean => stretches[0]?.start === null

export function Timeline({ lanes, range, zone }: { lanes: readonly Lane[]; range: TimeRange; zone: Zone }): Html {
  const share = (time: number): number =>
    100 * Math.min(Math.max((time - range.start) / (range.end - range.start), 0), 1)
  return (
    <div class="timeline">
      {lanes.map(({ name, stretches }) => (
        <>
          <div class="name">{name}</div>
          <svg
            role="img"
            aria-label={stretches.map((each) => `${each.label} ${describeBounds(each, zone)}`).join('; ')}
          >
            {stretches.map((stretch, index) => {
              const [from, to] = [share(stretch.start ?? range.start), share(stretch.end ?? range.end)]
              return (
                <svg x={`${from}%`} width={`${to - from}%`} class={`shade-${index % SHADES}`}>
                  <title>{`${stretch.label} ${describeBounds(stretch, zone)}`}</title>
                  <rect width="100%" height="100%" rx="4" />
                  <text x="8" y="16">
                    {stretch.label} <tspan>{describeBounds(stretch, zone)}</tspan>
                  </text>
                </svg>
              )
            })}
          </svg>
        </>
      ))}
      <div />
      <div class="axis muted">
        <span>{formatDay(range.start, zone)}</span>
        <span>{formatDay((range.start + range.end) / 2, zone)}</span>
        <span>{formatDay(range.end - 1, zone)}</span>
      </div>
    </div>
  )
}
