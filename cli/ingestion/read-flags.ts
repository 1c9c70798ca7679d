import { stat } from 'node:fs/promises'
import type { Command } from 'commander'
import { Refusal } from '../../domain/errors.ts'
import { readOptionsSchema } from '../../domain/ingestion/options.ts'

/** Adds a flag for each thing that a user can say about how to read a file. */
export function withReadFlags(command: Command): Command {
  for (const [name, schema] of Object.entries(readOptionsSchema.shape)) {
    command.option(`--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} <value>`, schema.description)
  }
  return command
}

export async function sizeOf(file: string): Promise<number> {
  const found = await stat(file).catch(() => undefined)
  if (!found?.isFile()) throw new Refusal(`${file} is not a file`)
  return found.size
}
