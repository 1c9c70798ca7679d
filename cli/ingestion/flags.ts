import type { Command } from 'commander'
import type { z } from 'zod'

/** Adds a flag for each field of a query. */
export function withFlagsOf(query: z.ZodObject, command: Command): Command {
  for (const [name, schema] of Object.entries(query.shape)) {
    command.option(`--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} <value>`, schema.description)
  }
  return command
}
