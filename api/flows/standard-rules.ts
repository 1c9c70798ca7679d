import { z } from 'zod'
import { standardRules } from '../../sandbox/flows/program.ts'
import { pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'

const standardRuleSchema = z.object({
  id: z.string(),
  description: z.string(),
  parameters: z.record(z.string(), z.unknown()).describe('As in `PUT /v1/rules/{id}`'),
})

export function addStandardRuleRoutes(routes: Routes): void {
  routes.add(
    {
      tag: 'Rules',
      method: 'get',
      path: '/v1/standard-rules',
      role: 'read',
      summary: 'List the rules that every flow may use',
      response: pageSchema(standardRuleSchema),
    },
    async () => ({ items: [...standardRules], nextCursor: null }),
  )
}
