import { z } from 'zod'
import type { Database } from '../../clickhouse/connection/database.ts'
import { walkSeries } from '../../clickhouse/readings/survey.ts'
import { bucketPieces } from '../../domain/readings/buckets.ts'
import { presentedReadingSchema, presentReadings } from '../../domain/readings/present.ts'
import type { Readings } from '../../domain/readings/readings.ts'
import { parseDuration } from '../../domain/time/durations.ts'
import { bucketSchema } from '../../domain/time/schemas.ts'
import { csvCell } from '../../formats/csv-cells.ts'
import { decodeCursor, flagSchema, pageOf, pageQuery } from '../http/paging.ts'
import type { Call, Routes } from '../http/routes.ts'
import { streamed } from '../http/streams.ts'
import { type OpenSeries, openSeries, SERIES_ROUTE, seriesQuerySchema, zonelessQuery } from './series.ts'

export const MAX_PAGE = 100_000

const pointSchema = presentedReadingSchema.extend({
  count: z.int().optional().describe('With bucket and details: how many readings it holds'),
  coverage: z.number().optional().describe('With bucket and details: the share of it that intervals cover'),
})

type Point = z.infer<typeof pointSchema>

const readingsQuerySchema = seriesQuerySchema.extend({
  bucket: bucketSchema.optional().describe('Aggregate into local calendar buckets, such as PT1H, P1D or P1M'),
  details: flagSchema.describe('Add the end of each interval, and the count and coverage of each bucket'),
  ...pageQuery(MAX_PAGE, MAX_PAGE),
})

type ReadingsCall = Call<z.infer<typeof SERIES_ROUTE.params>, z.infer<typeof readingsQuerySchema>>

/** Looks up the series and reads its first piece, side by side where the request allows. */
async function openPieces(db: Database, call: ReadingsCall): Promise<OpenSeries & { pieces: AsyncIterable<Readings> }> {
  const opening = openSeries(db, call)
  async function* walk(): AsyncGenerator<Readings> {
    const query = zonelessQuery(call) ?? (await opening).query
    const start = Math.max(query.range.start, decodeCursor(z.int(), call.query.cursor) ?? 0)
    yield* walkSeries(db, { ...query, range: { ...query.range, start } })
  }
  const rest = walk()
  const [series, first] = await Promise.all([opening, rest.next()])
  async function* pieces(): AsyncIterable<Readings> {
    if (!first.done) yield first.value
    yield* rest
  }
  return { ...series, pieces: pieces() }
}

async function* walkPoints(db: Database, call: ReadingsCall): AsyncIterable<Point[]> {
  const { pieces, classifier, zone } = await openPieces(db, call)
  const { details: withEnds = false } = call.query
  const bucket = parseDuration(call.query.bucket ?? '')
  if (!bucket) {
    for await (const piece of pieces) yield presentReadings(piece, { withEnds })
    return
  }
  for await (const piece of bucketPieces(pieces, { bucket, zone, classifier })) {
    const extras = (index: number): Partial<Point> => ({
      count: piece.counts[index],
      coverage: classifier.kind === 'interval' ? piece.coverage[index] : undefined,
    })
    yield presentReadings(piece, { withEnds }).map((point, index) =>
      withEnds ? { ...point, ...extras(index) } : point,
    )
  }
}

async function* toCsv(pieces: AsyncIterable<Point[]>): AsyncIterable<string> {
  let text = 'time,value,quality\n'
  for await (const points of pieces) {
    yield text +
      points.map((point) => `${point.time},${point.text ?? csvCell(point.value)},${point.quality}\n`).join('')
    text = ''
  }
  yield text
}

export function addReadingsRoute(routes: Routes): void {
  const { db } = routes.services
  const response = z.object({ readings: z.array(pointSchema), nextCursor: z.string().nullable() })
  const summary = 'Get readings; with "Accept: text/csv", all of the range as CSV'
  routes.add(
    {
      ...SERIES_ROUTE,
      method: 'get',
      path: `${SERIES_ROUTE.path}/readings`,
      role: 'read',
      summary,
      query: readingsQuerySchema,
      response,
      downloads: ['text/csv'],
    },
    async (call) => {
      const { limit } = call.query
      const pieces = walkPoints(db, call)
      if (call.request.headers.get('Accept')?.includes('text/csv')) {
        return streamed(toCsv(pieces), { 'Content-Type': 'text/csv; charset=utf-8' })
      }
      let points: Point[] = []
      for await (const piece of pieces) {
        points = points.concat(piece)
        if (points.length > limit) break
      }
      const next = Date.parse(points[limit]?.time ?? '')
      const { items, nextCursor } = pageOf(points, { limit, present: (point) => point, positionOf: () => next })
      return { readings: items, nextCursor }
    },
  )
}
