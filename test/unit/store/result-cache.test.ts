import { rmSync } from 'node:fs'
import { expect, it, onTestFinished } from 'vitest'
import { openDatabase } from '../../../clickhouse/connection/open.ts'
import { findDefinition } from '../../../clickhouse/definitions/definitions.ts'
import { beginChanges, commit } from '../../../clickhouse/writes/commit.ts'
import { CHANNELS } from '../../../domain/kinds.ts'
import { tempFolder } from '../../support/process.ts'

it('never answers from before a write that has finished, nor from after the version asked for', async () => {
  const folder = tempFolder()
  const db = await openDatabase({ folder })
  onTestFinished(() => db.close().then(() => rmSync(folder, { recursive: true })))
  const unitAsOf = async (asOf) => (await findDefinition(db, CHANNELS, { namespace: 'n', id: 'c', asOf }))?.body.unit
  const versions = []
  for (const unit of ['Wh', 'kWh', 'MWh']) {
    const changes = await beginChanges(db, 'n', 'test')
    changes.define(CHANNELS, 'c', { unit })
    await Promise.all([unitAsOf(undefined), commit({ db }, changes), unitAsOf(undefined)])
    expect(await unitAsOf(undefined)).toBe(unit)
    versions.push(changes.version)
  }
  expect(await Promise.all([versions[0] - 1, ...versions].map(unitAsOf))).toEqual([undefined, 'Wh', 'kWh', 'MWh'])
  await db.command('ALTER TABLE definitions DELETE WHERE true SETTINGS mutations_sync = 2')
  expect(await unitAsOf(undefined)).toBeUndefined()
})
