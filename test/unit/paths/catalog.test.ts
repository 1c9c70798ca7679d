import { expect, test } from 'vitest'
import { Catalog } from '../../../domain/paths/catalog.ts'
import { parseSql } from '../../../domain/paths/parse.ts'

const SETUP = `SET STORAGE GROUP TO root.a.g;
  CREATE TIMESERIES root.a.g.d.s(speed) WITH DATATYPE=INT32 TAGS(t=1) ATTRIBUTES(u=2);
  CREATE TIMESERIES root.a.g.d.inner.s WITH DATATYPE=INT32`
const S = 'ALTER TIMESERIES root.a.g.d.s'
const create = (path, more = '') => `CREATE TIMESERIES ${path} WITH DATATYPE=TEXT ${more}`

function apply(sql, catalog = new Catalog([], [])) {
  for (const { statement } of parseSql(sql, 0)) catalog.apply(statement)
  return catalog
}

test.each([
  ['SET STORAGE GROUP TO root.a', 'root.a.g has already been set'],
  ['SET STORAGE GROUP TO root.a.g.x', 'root.a.g has already been set'],
  ['SET STORAGE GROUP TO root.meters.x', 'is one storage group'],
  ['SET TTL TO root.a.g.d 1', 'not a storage group'],
  [create('root.a.other.s'), 'root.a.g has already been set'],
  [create('root.a.g'), 'already exists'],
  [create('root.a.g.d.speed'), 'already exists'],
  [create('root.a.g.d.x(inner)'), 'alias inner already exists'],
  [create('root.new.d.x(x)'), 'alias x already exists'],
  [create('root.new.time'), 'named time'],
  [create('root.meters.m.sub.s'), 'DATASOURCE.CHANNEL'],
  [create('root.meters."root.a.g.d".s2'), 'is the device'],
  [create('root.new.s', 'TAGS(k=1) ATTRIBUTES(k=2)'), 'same property key'],
  [create('root.new.s', `TAGS(k=${'v'.repeat(684)})`), 'take 701 bytes'],
  [`${S} RENAME t TO u`, 'already has'],
  [`${S} SET t=5, nothing=1`, 'does not have'],
  [`${S} ADD TAGS n=1, t=1`, 'already has the tag "t"'],
  [`${S} UPSERT ALIAS=inner TAGS(t=9)`, 'alias inner already exists'],
  [`${S}2 DROP t`, 'does not exist'],
])('refuses, and changes nothing: %s', (sql, message) => {
  const catalog = apply(SETUP)
  expect(() => apply(sql, catalog)).toThrow(message)
  expect(catalog).toEqual(apply(SETUP))
})

test('alters by alias, and frees an alias that is replaced', () => {
  const catalog = apply(`${SETUP}; ALTER TIMESERIES root.a.g.d.speed UPSERT ALIAS=pace TAGS(t=3);
    ${S} RENAME u TO v; ${S} SET v=4; ${S} DROP absent; ${create('root.a.g.d.speed')}; ${create('root.a.g.d.inner')}`)
  expect(catalog.changedSeries.get('root.a.g.d.s')).toMatchObject({
    alias: 'pace',
    tags: [['t', '3']],
    attributes: [['v', '4']],
  })
  expect(catalog.changedSeries.size).toBe(4)
})
