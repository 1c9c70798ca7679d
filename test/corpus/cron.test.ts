import { readFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { parseCron } from '../../domain/schedules/cron.ts'
import { Api } from '../support/api.ts'
import { corpusPath } from '../support/corpus.ts'

const cases = JSON.parse(readFileSync(corpusPath('cases/cron.json'), 'utf8'))
const path = (cron, after) => `/v1/fire-times?${new URLSearchParams({ cron, after, limit: '1' })}`

describe("ccronexpr's cases", () => {
  it.each(cases.next)('$expr after $from', async ({ expr, from, next }) => {
    expect(await new Api().get(path(expr, from))).toEqual({ fireTimes: [new Date(next).toISOString()] })
  })

  it.each(cases.never)('$expr never fires', async ({ expr, from }) => {
    expect(await new Api().get(path(expr, from))).toEqual({ fireTimes: [] })
  })

  it.each(cases.invalid)('%s is refused', async (expr) => {
    expect(await new Api().refusal(400, 'GET', path(expr, '2024-01-01'))).toContain('cron')
  })

  it.each(cases.same)('%s is %s', (one, other) => expect(parseCron(one)).toEqual(parseCron(other)))
})
