import { expect, test } from 'vitest'
import { Api } from '../../support/api.ts'

test("a parent's error keeps the whole of its child's, whatever its words", async () => {
  const api = new Api()
  const message = 'give a unit, such as kWh'
  const source = `import { AbstractRule } from 'meterloom/rules'
    export class Failing extends AbstractRule { apply() { throw new Error('${message}') } }`
  await Promise.all([api.put('/v1/rules/failing', { source }), api.put('/v1/datasources/m', {})])
  await api.put('/v1/flows/f', { sequences: [{ rules: [{ rule: 'failing' }] }] })
  const properties = { flow_id: 'f', datasourceIds: ['m'] }
  await api.put('/v1/schedules/s', { cron: '0 0 29 2 *', trigger: 'flow', properties })
  expect((await api.run('/v1/schedules/s/backfill', { start: '2024-01-01', end: '2024-12-31' })).error).toContain(
    message,
  )
})
