import { describe, expect, test } from 'vitest'
import {
  AbstractRule,
  ConditionalChainFlow,
  DataFrame,
  FlowCancelException,
  FlowStopException,
  NegativeCheck,
  RuleResult,
  Series,
  Store,
  Tag,
  TriggerAggregation,
  testRule,
} from '../../../rules/index.ts'
import { apply, HOUR, intervals, MONDAY, table } from './readings.ts'

const T0 = Date.parse(MONDAY)
const raw = intervals([1, -2, 3])
const notes = (...hours) => new Series(hours.map((hour) => [T0 + hour * HOUR, { hour }]))

/** A rule class of this name whose methods are given the rule as their argument. */
function rule(name, onApply, onPrepare = (_) => ({})) {
  const made = class extends AbstractRule {
    prepareContext = () => onPrepare(this)
    apply = async () => (await onApply(this)) ?? new RuleResult()
  }
  return Object.defineProperty(made, 'name', { value: name })
}

const failure = async (onApply, given = {}) =>
  (await testRule(rule('Probe', onApply), { channels: { raw }, ...given })).message

describe('preparing', () => {
  test('every prepareContext runs before any apply', async () => {
    const logging = (name) =>
      rule(
        name,
        (self) => self.ruleLogger.info('apply'),
        (self) => {
          self.ruleLogger.info('prepare')
          return {}
        },
      )
    const { logs } = await apply([logging('A'), logging('B')], raw)
    expect(logs.map(({ rule, message }) => `${message} ${rule}`)).toEqual([
      'prepare a',
      'prepare b',
      'apply a',
      'apply b',
    ])
  })

  test('each rule gets its own context and datasources, with tags only if it asked', async () => {
    const seen = []
    const look = (self) =>
      void seen.push([self.context, Object.values(self.preparedDatasources).map(({ id, tags }) => [id, tags.length])])
    const context = { at: new Date(5), ids: new Set([1]), none: Number.NaN }
    await apply(
      [
        rule('A', look, () => ({
          prepare_datasource_ids: new Set(['sun', 'absent']),
          prepare_datasource_tags: true,
          ...context,
        })),
        rule('B', look, () => ({ prepareDatasourceIds: ['sun'] })),
        rule('C', look),
      ],
      raw,
      { others: { sun: { tags: [{ tag: 'station' }] } } },
    )
    expect(seen).toEqual([
      [
        context,
        [
          ['sun', 1],
          ['test', 0],
        ],
      ],
      [
        {},
        [
          ['sun', 0],
          ['test', 0],
        ],
      ],
      [{}, [['test', 0]]],
    ])
  })

  test('logs survive a prepareContext that fails, and it cannot store', async () => {
    const storing = (self) => {
      self.ruleLogger.warning('about to', { store: true })
      self.storeTimeseries(raw, 'clean')
    }
    expect(await testRule(rule('A', () => {}, storing))).toMatchObject({
      status: 'failed',
      message: expect.stringContaining('prepareContext only reads'),
      logs: [{ level: 'warning', message: 'about to {"store":true}' }],
    })
  })
})

test('tag versions', async () => {
  const tags = [
    { tag: 'tariff', validFrom: '2020-01-01', properties: { name: 'a' } },
    { tag: 'tariff', validFrom: '2023-01-01', properties: { name: 'b' } },
    { tag: 'tariff', validFrom: '2022-01-01', properties: [{ key: 'name', value: 'c' }] },
    { tag: 'solar', validFrom: '2021-01-01', removed: true },
  ]
  const names = (versions) => versions.map(({ properties }) => properties.name).join('')
  const look = ({ datasource }) => {
    expect([names(datasource.getAllTagVersions('tariff')), names(datasource.getActiveTagVersions('tariff'))]).toEqual([
      'abc',
      'ac',
    ])
    expect(datasource.getLatestTagVersion('tariff').validFrom).toEqual(new Date('2021-12-31T23:00Z'))
    expect(datasource.getTagVersionAt('tariff', '2021-06-01').getProperty('name')).toBe('a')
    expect(datasource.getLatestTagVersion('solar')).toBeUndefined()
    expect(datasource.getLatestTagVersion('added').createdBy).toBe('system')
  }
  const adding = rule('A', (self) => self.addTags([new Tag({ tag: 'added', validFrom: '2024-07-01 12:00' })]))
  const outcome = await apply([adding, rule('B', look)], raw, { tags, timezone: 'Europe/Berlin' })
  expect(outcome.tags[0].changes).toMatchObject([{ tag: 'added', validFrom: Date.parse('2024-07-01T10:00Z') }])
})

describe('results', () => {
  test('a Series becomes the destination, a DataFrame replaces all, and neither is stored', async () => {
    const double = rule('A', (self) => new RuleResult({ result: self.dataframe.get('clean').mul(2) }))
    const doubled = await apply([double, double], raw)
    expect([doubled.clean.values, doubled.dataframe.get('raw').values, doubled.stored.columns]).toEqual([
      [4, -8, 12],
      [1, -2, 3],
      [],
    ])
    const replacing = rule('B', () => new RuleResult({ result: new DataFrame({ only: raw }) }))
    expect((await testRule(replacing)).dataframe.columns).toEqual(['only'])
  })

  test('a check that returns its empty findings leaves the destination alone', async () => {
    const findings = (self) => self.dataframe.get('raw').map((value) => (value > 9 ? { value } : null))
    const storing = rule('Storing', (self) => {
      self.storeAnnotations(findings(self), 'raw', 'high')
      return new RuleResult(findings(self))
    })
    const returning = rule('Returning', (self) => new RuleResult(findings(self).dropMissing()))
    const { stored } = await apply([storing, returning, { rule: Store, filter: [returning] }], raw)
    expect(stored.get('clean').values).toEqual([1, -2, 3])
    const selecting = rule('Selecting', () => new RuleResult(raw.filter((value) => value > 9)))
    expect((await apply(selecting, raw)).clean.values).toEqual([])
  })

  test('a change to the dataframe ends with the rule', async () => {
    const { clean } = await apply(
      rule('A', (self) => void self.dataframe.set('clean', raw.mul(0))),
      raw,
    )
    expect(clean.values).toEqual([1, -2, 3])
  })

  test('dataFilter marks what the filtered rules annotated, stored or returned, and is otherwise all false', async () => {
    const masks = []
    const look = rule('Look', (self) => void masks.push(self.dataFilter.values))
    const returning = rule('Returning', () => new RuleResult({ result: notes(3).rename('late') }))
    const quiet = rule('Quiet', () => new RuleResult({ result: notes().rename('none') }))
    const filters = [[NegativeCheck], [NegativeCheck, returning], [quiet], []]
    const { dataframe } = await apply(
      [NegativeCheck, returning, quiet, ...filters.map((filter) => ({ rule: look, filter }))],
      raw,
    )
    expect(masks).toEqual([
      [false, true, false, false],
      [false, true, false, true],
      [false, false, false, false],
      [false, false, false, false],
    ])
    expect(dataframe.columns).toEqual(['raw', 'clean', 'raw:negative:negative_check:0', 'raw:late:returning:0'])
    expect(dataframe.get('clean').length).toBe(3)
  })

  test.each([
    [() => 5, 'must return a RuleResult'],
    [() => new RuleResult({ flowMetadataProperties: { gapCount: '1' } }), '"gapCount" must be in snake_case'],
    [() => new RuleResult({ results: raw }), 'not results'],
  ])('%s fails', async (onApply, message) => {
    expect(await failure(onApply)).toContain(message)
  })
})

describe('storing', () => {
  test.each([
    [(self) => self.storeTimeseries([1], 'clean'), 'TypeError: only a Series or a DataFrame'],
    [(self) => self.storeTimeseries(raw), 'has no name, so give a channelId'],
    [(self) => self.storeTimeseries(raw, 'nowhere'), '"nowhere" is not an existing channel classifier'],
    [
      (self) => self.storeTimeseries(raw.map(String), 'clean'),
      'TypeError: the value at 2024-01-01T00:00:00.000Z is not a number',
    ],
    [(self) => self.storeTimeseries(raw.div(0), 'clean'), 'is infinite'],
    [(self) => self.storeTimeseries(raw, 'clean', { datasource: 'other' }), 'unknown option datasource'],
    [(self) => self.storeTimeseries(raw.withAttributes({ deep: {} }), 'clean'), 'attribute "deep" must be text'],
    [
      (self) => self.storeAnnotations(raw, 'raw', 'name'),
      'TypeError: the annotation at 2024-01-01T00:00:00.000Z is not an object',
    ],
    [(self) => self.storeAnnotations(notes(1), 'raw'), 'has no name, so give an annotationName'],
    [(self) => self.storeAnnotations(notes(1), 'nowhere', 'name'), 'not an existing channel classifier'],
  ])('%s fails', async (onApply, message) => {
    expect(await failure(onApply)).toContain(message)
  })

  test('a frame goes to the channels or annotation names of its columns', async () => {
    const storing = (self) => {
      self.storeTimeseries(new DataFrame({ clean: raw, extra: raw.abs() }), { datasourceId: 'other' })
      self.storeAnnotations(new DataFrame({ a: notes(0, 7), b: notes(0) }), 'raw')
    }
    const { stored, found, dataframe } = await apply(rule('A', storing), raw, { classifiers: { extra: {} } })
    expect(stored.columns).toEqual(['other/clean', 'other/extra'])
    expect([found('a'), found('b'), dataframe.has('extra')]).toEqual([['00:00', '07:00'], ['00:00'], false])
  })

  test('later stores go over earlier ones, value and attributes together', async () => {
    const storing = (self) => {
      self.storeTimeseries(raw.withAttributes({ pass: 1 }), 'clean')
      self.storeTimeseries(raw.tail(1).mul(10), 'clean', { storeInFlowData: false })
    }
    const { stored, clean } = await apply(rule('A', storing), raw)
    expect(
      stored
        .get('clean')
        .points()
        .map(({ value, attributes }) => [value, attributes]),
    ).toEqual([
      [1, { pass: 1 }],
      [-2, { pass: 1 }],
      [30, undefined],
    ])
    expect(clean.values).toEqual([1, -2, 3])
  })

  test.each([
    ['even spacing', [0, 24, 48], 'clean', [24, 24, 24]],
    ["the source's, for scattered points", [0, 5, 7], 'clean', [1, 1, 1]],
    ["the channel's own", [0, 2], 'raw', [1, 1]],
  ])('the length of intervals made without one is %s', async (_, hours, channel, lengths) => {
    const made = new Series(hours.map((hour) => [T0 + hour * HOUR, 1]))
    const { stored } = await apply(
      rule('A', (self) => self.storeTimeseries(made, channel)),
      raw,
    )
    expect(
      stored
        .get(channel)
        .points()
        .map(({ length }) => length / HOUR),
    ).toEqual(lengths)
  })
})

test.each([
  [new FlowStopException('enough'), 'stopped', ['clean'], 1],
  [new FlowCancelException('enough'), 'cancelled', [], 0],
  [new Error('enough'), 'failed', [], 0],
])('%s ends the flow as %s', async (error, status, channels, chained) => {
  const ending = rule('A', (self) => {
    self.chainFlow('next')
    throw error
  })
  const outcome = await testRule([Store, ending, NegativeCheck], { channels: { raw } })
  expect(outcome).toMatchObject({ status, metadata: { stored_count: '3' }, annotations: [] })
  expect([outcome.stored.columns, outcome.chainedFlows.length]).toEqual([channels, chained])
})

describe('chaining', () => {
  test('a chained flow gets the flow properties as they stand at the end', async () => {
    const chaining = rule('A', (self) => self.chainFlow('next', { countdown: 5, flowProperties: { own: 1 } }))
    const writing = rule('B', (self) => void Object.assign(self.flowProperties, { later: [2] }))
    const { chainedFlows } = await apply([chaining, writing], raw, { flowProperties: { given: 0 } })
    expect(chainedFlows).toMatchObject([
      { flowId: 'next', countdown: 5, flowProperties: { given: 0, own: 1, later: [2] } },
    ])
  })

  test('flow properties that JSON would change are refused', async () => {
    const chaining = (self) => {
      self.flowProperties.seen = new Set()
      self.chainFlow('next')
    }
    expect(await failure(chaining)).toContain('"seen" does not')
  })

  test.each([
    [{}, 'yes'],
    [{ property: 'mode', equals: 'fast' }, 'yes'],
    [{ property: 'absent' }, 'no'],
    [{ tag: 'meter', property: 'phases', equals: 1 }, 'no'],
    [{ tag: 'meter' }, 'yes'],
  ])('conditional_chain_flow %j', async (condition, expected) => {
    const step = {
      rule: ConditionalChainFlow,
      params: { flow_id: 'yes', else_flow_id: 'no', ...condition },
      filter: [NegativeCheck],
    }
    const given = { flowProperties: { mode: 'fast' }, tags: [{ tag: 'meter', properties: { phases: 3 } }] }
    expect((await apply([NegativeCheck, step], raw, given)).chainedFlows).toMatchObject([{ flowId: expected }])
  })

  test("trigger_aggregation passes on the flow's range", async () => {
    const params = { vds_filter: 'meter.phases = 3', channel_list: 'clean', vds_id_template: 'all', countdown: 60 }
    const { requestedRuns } = await apply(TriggerAggregation, raw, { params, range: { start: T0 } })
    expect(requestedRuns).toEqual([
      { kind: 'aggregation', body: { ...params, startDatetime: '2024-01-01T00:00:00.000Z' } },
    ])
  })
})

test('a nested rule works on what its caller gives it', async () => {
  const nesting = (self) => new Store(self.datasource, { dataframe: new DataFrame({ clean: raw.abs() }) }).apply()
  expect(table((await apply(rule('A', nesting), raw)).stored.get('clean'))).toEqual(['00:00 1', '01:00 2', '02:00 3'])
})

test('a tag never loses its start to a spelling', () => {
  expect(Tag.fromDict({ tag: 'a', valid_from: '2024-01-01', created_by: 'x' }).validFrom).toBe('2024-01-01')
  expect(() => new Tag({ tag: 'a', validfrom: '2024-01-01' })).toThrow('a tag has no field validfrom')
})
