import { stat } from 'node:fs/promises'
import type { Command } from 'commander'
import type { z } from 'zod'
import { Refusal } from '../../domain/errors.ts'

/** Adds a flag for each field of a query. */
export function withFlagsOf(query: z.ZodObject, command: Command): Command {
  for (const [name, schema] of Object.entries(query.shape)) {
    command.option(`--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} <value>`, schema.description)
  }
  return command
}

export async function sizeOf(file: string): Promise<number> {
  const found = await stat(file).catch(() => undefined)
  if (!found?.isFile()) throw new Refusal(`${file} is not a file`)
  return found.size
}
