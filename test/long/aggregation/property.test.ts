import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { Api, eventually } from '../../support/api.ts'

// Four readings a day for four days, with tags that change on and between their starts.
const STEP = 6 * 3_600_000
const SLOTS = 16
const START = Date.UTC(2024, 0, 1)
const METERS = ['m0', 'm1', 'm2', 'm3', 'm4', 'm5']
const iso = (time) => new Date(time).toISOString()

const meter = fc.constantFrom(...METERS)
const validFrom = fc.option(
  fc.nat(2 * SLOTS).map((half) => START + (half * STEP) / 2),
  { freq: 3, nil: undefined },
)
const tagChange = fc.oneof(
  fc.record({ tag: fc.constant('grid'), value: fc.constantFrom('n', 's', 'w') }),
  fc.record({ tag: fc.constant('power'), value: fc.constantFrom(10, 20, 30) }),
)
const tagStep = fc.record({ meter, change: tagChange, validFrom, removed: fc.nat(5).map((draw) => draw === 0) })
const value = fc.option(
  fc.record({
    value: fc.integer({ min: -50, max: 200 }),
    quality: fc.constantFrom('measured', 'measured', 'measured', 'estimated'),
  }),
  { freq: 6 },
)
const writeStep = fc.record({
  meter,
  from: fc.nat(SLOTS - 1),
  values: fc.array(value, { minLength: 1, maxLength: SLOTS, size: 'max' }),
})

/** Each filter is its text and, beside it, what it means for the tag values in force. */
const { filter } = fc.letrec((tie) => ({
  filter: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(
      ['grid.v != w', ({ grid }) => grid !== undefined && grid !== 'w'],
      ['grid.v IN (n, "s")', ({ grid }) => grid === 'n' || grid === 's'],
      ['power.v >= 20.0', ({ power }) => power >= 20],
      ['power.v < 30', ({ power }) => power < 30],
      ['not power.v = 10', ({ power }) => power !== 10],
    ),
    fc
      .tuple(tie('filter'), tie('filter'))
      .map(([[a, first], [b, second]]) => [`(${a} AND ${b})`, (tags) => first(tags) && second(tags)]),
    fc
      .tuple(tie('filter'), tie('filter'))
      .map(([[a, first], [b, second]]) => [`(${a} or ${b})`, (tags) => first(tags) || second(tags)]),
  ),
}))

const steps = (count) => fc.array(fc.oneof(tagStep, writeStep), { minLength: count, maxLength: count })
const scenario = fc.record({
  filter,
  method: fc.constantFrom('sum', 'sum', 'mean', 'min', 'max', 'count'),
  rounds: fc.tuple(steps(40), steps(6), steps(6)),
})

/** The same job done the slow way: for each time, look at each meter. */
class Naive {
  readings = new Map()
  versions = []

  apply(step) {
    if (step.values) {
      for (const [index, reading] of step.values.slice(0, SLOTS - step.from).entries())
        this.readings.set(`${step.meter} ${step.from + index}`, reading)
      return
    }
    const version = { meter: step.meter, ...step.change, from: step.validFrom ?? -1, removed: step.removed }
    if (this.versions.some((each) => JSON.stringify(each) === JSON.stringify(version))) return
    const superseded = (each) => each.meter === version.meter && each.tag === version.tag && each.from >= version.from
    this.versions = [...this.versions.filter((each) => !superseded(each)), version]
  }

  tagsAt(id, time) {
    const inForce = this.versions.filter((each) => each.meter === id && each.from <= time)
    return Object.fromEntries(inForce.map((each) => [each.tag, each.removed ? undefined : each.value]))
  }

  points(group, matches, method) {
    return Array.from({ length: SLOTS }, (_, slot) => {
      const time = START + slot * STEP
      const members = METERS.filter((id) => matches(this.tagsAt(id, time)) && this.tagsAt(id, time).grid === group)
      const found = members.map((id) => this.readings.get(`${id} ${slot}`)).filter(Boolean)
      const values = found.map((reading) => reading.value)
      const sum = values.reduce((total, each) => total + each, 0)
      const result = {
        sum,
        mean: sum / values.length,
        min: Math.min(...values),
        max: Math.max(...values),
        count: values.length,
      }[method]
      const worst = found.some(({ quality }) => quality === 'estimated') ? 'estimated' : 'measured'
      return found.length === 0
        ? []
        : `${iso(time)} ${result.toFixed(9)} ${found.length < members.length ? 'incomplete' : worst} of ${members.length}`
    }).flat()
  }
}

function send(api, step) {
  if (step.values)
    return api.write(step.meter, 'e', step.values.slice(0, SLOTS - step.from), {
      start: iso(START + step.from * STEP),
      minutes: STEP / 60_000,
    })
  const tag = {
    tag: step.change.tag,
    properties: { v: step.change.value },
    removed: step.removed,
    validFrom: step.validFrom && iso(step.validFrom),
  }
  return api.post(`/v1/datasources/${step.meter}/tags`, { tags: [tag] })
}

async function storedPoints(api, id) {
  const read = async (channel) =>
    (await api.request('GET', `/v1/datasources/${id}/channels/${channel}/readings`)).body.readings ?? []
  const [points, counts] = await Promise.all([read('e'), read('DATASOURCE_COUNT')])
  const extra = counts.slice(points.length).map(({ time }) => `${time} has only a count`)
  return [
    ...points.map(
      ({ time, value, quality }, index) => `${time} ${value.toFixed(9)} ${quality} of ${counts[index]?.value}`,
    ),
    ...extra,
  ]
}

const scenarios = fc.sample(scenario, {
  seed: Number(process.env.SEED ?? 2024),
  numRuns: Number(process.env.SCENARIOS ?? 5),
})

describe.concurrent('random tags, filters and corrections', () => {
  it.each(scenarios.map((each, index) => ({ ...each, index })))(
    'give the naive result, rerun and live: $index',
    async ({ filter: [text, matches], method, rounds }) => {
      const [api, naive] = [new Api(), new Naive()]
      const groups = ['n', 's', 'w']
      const request = { vds_filter: text, channel_list: ['e'], group_by: ['grid.v'] }
      const stored = (prefix) => Promise.all(groups.map((group) => storedPoints(api, `${prefix}-${group}`)))
      await api.put('/v1/channels/e', { unit: 'kWh', aggregation: method })
      await api.post('/v1/datasources', { items: METERS.map((id) => ({ id })) })
      let compared = 0
      for (const [round, changes] of rounds.entries()) {
        for (const step of changes) {
          naive.apply(step)
          await send(api, step)
        }
        const expected = groups.map((group) => naive.points(group, matches, method))
        await api.succeed('/v1/aggregations', { ...request, vds_id_template: 'full-{0}' })
        expect(await stored('full'), `${text}, round ${round}`).toEqual(expected)
        if (round === 0) await api.succeed('/v1/aggregations', { ...request, vds_id_template: 'live-{0}', live: true })
        await eventually(() => stored('live')).toEqual(expected)
        compared += expected.flat().length
      }
      expect(compared).toBeGreaterThan(0)
    },
  )
})
