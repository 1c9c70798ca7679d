import { expect, test } from 'vitest'
import { z } from 'zod'
import { parseOrRefuse } from '../../domain/validation.ts'

const schema = z.object({ items: z.array(z.object({ id: z.string() })) })

test.for([
  [{}, 'body: items: is required'],
  [{ items: [{ id: 'a' }, {}] }, 'body: items[1].id: is required'],
  [{ items: [{ id: null }] }, 'body: items[0].id: Invalid input: expected string, received null'],
])('a refusal tells an absent field from one of another type: %j', ([input, message]) => {
  expect(() => parseOrRefuse(schema, input, 'body')).toThrow(message)
})
