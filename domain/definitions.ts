import type { z } from 'zod'

/** A kind of definition that users store under ids of their choice, such as flows. */
export interface DefinitionKind<Body> {
  /** As stored, and as the path segment under /v1. */
  name: string
  /** For messages: `flow "x" does not exist`. */
  noun: string
  /** Reads a body as sent, and reads its own output again unchanged. */
  schema: z.ZodType<Body>
}

export interface Definition<Body> {
  id: string
  version: number
  createdBy: string
  body: Body
}
