import { describe, expect, it } from 'vitest'
import { parseFilter } from '../../../domain/tags/parse-filter.ts'
import { activeRanges } from '../../../domain/tags/timeline.ts'

const day = (instant) => new Date(instant).toISOString().slice(0, 10)
const version = (tag, properties, from = null, removed = false) => ({
  tag,
  properties,
  removed,
  validFrom: from && Date.parse(from),
})
const ranges = (filter, tags) =>
  activeRanges(parseFilter(filter), tags).map(({ start, end }) => `${day(start)} ${day(end)}`)
const FOREVER = '2149-01-01'

describe('the timeline of a filter', () => {
  it('ends when the tag is removed, and starts again when it is set again', () => {
    const tags = [
      version('example', { prop: 'a' }, '2020-01-01'),
      version('example', {}, '2021-01-01', true),
      version('example', { prop: 'a' }, '2022-01-01'),
    ]
    expect(ranges('example.prop=a', tags)).toEqual(['2020-01-01 2021-01-01', `2022-01-01 ${FOREVER}`])
  })

  it('is the intersection for AND and the union for OR', () => {
    const tags = [
      version('tagA', { propx: 'y' }, '2020-01-01'),
      version('tagA', { propx: 'other' }, '2020-01-04'),
      version('tagB', { propx: 'z' }, '2020-01-02'),
      version('tagB', {}, '2020-01-05', true),
    ]
    expect(ranges('tagA.propx = y AND tagB.propx = z', tags)).toEqual(['2020-01-02 2020-01-04'])
    expect(ranges('tagA.propx = y OR tagB.propx = z', tags)).toEqual(['2020-01-01 2020-01-05'])
  })

  it('forgets a version that a later-recorded one with an earlier validFrom supersedes', () => {
    const tags = [version('t', { p: 1 }, '2022-01-01'), version('t', { p: 2 }, '2021-01-01')]
    expect([ranges('t.p = 1', tags), ranges('t.p = 2', tags)]).toEqual([[], [`2021-01-01 ${FOREVER}`]])
  })
})

describe('what a filter matches', () => {
  const tags = [
    version('power', { level: 20, text: '20.0' }),
    version('location', { country: 'NL', city: "'s-Hertogenbosch (NB)" }),
    version('status', { active: false }),
    version('meter', { code: '007', ean: '871687120000000011' }),
  ]

  it.each([
    ['(power.level = 20 AND location.country = NL) OR status.active = True', true],
    ['power.level = 20 OR power.level = 30 AND status.active = true', true],
    ['(power.level = 20 OR power.level = 30) and status.active = TRUE', false],
    ['power.level = 20.0 AND power.text = 20', true],
    ['status.active = FALSE', true],
    ['location.country = nl', false],
    ['meter.code = 007', true],
    ['meter.code = 7', false],
    ['meter.ean = 871687120000000011', true],
    ['meter.ean = 871687120000000012', false],
    ['meter.ean < 871687120000000012', true],
    ['power.level > 3 AND power.level <= 20 AND power.level >= 20', true],
    ['location.country in (BE, "NL")', true],
    ['location.country NOT IN (BE, NL)', false],
    ['location.city = "\'s-Hertogenbosch (NB)"', true],
    ['absent.property != 1', false],
    ['NOT absent.property = 1', true],
    ['power.constructor != 1', false],
  ])('%s: %s', (filter, matches) => expect(ranges(filter, tags).length > 0).toBe(matches))

  it.each([
    ['a.b =', 6],
    ['a = 1', 2],
    ['(a.b = 1', 9],
    ['a.b = 1 AND', 12],
    ['a.b = two words', 11],
    ['a.b = "open', 7],
    ['', 1],
  ])('gives the position of the error in %j', (filter, position) =>
    expect(() => parseFilter(filter)).toThrow(`at position ${position},`),
  )

  it('refuses endless nesting', () => expect(() => parseFilter('('.repeat(50_000))).toThrow('levels of nesting'))
})
