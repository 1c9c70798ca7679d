import { z } from 'zod'
import { Refusal } from '../../domain/errors.ts'

export interface Page<Item> {
  items: Item[]
  nextCursor: string | null
}

export const flagSchema = z.stringbool().meta({ type: 'boolean' }).optional()

/** The query parameters of a list. */
export function pageQuery(
  usual = 100,
  most = 10_000,
): { limit: z.ZodDefault<z.ZodCoercedNumber>; cursor: z.ZodOptional<z.ZodString> } {
  return {
    limit: z.coerce.number().int().min(1).max(most).default(usual),
    cursor: z.string().optional().describe('The nextCursor of the page before'),
  }
}

export function pageSchema<Item extends z.ZodType>(
  item: Item,
): z.ZodObject<{ items: z.ZodArray<Item>; nextCursor: z.ZodNullable<z.ZodString> }> {
  return z.object({ items: z.array(item), nextCursor: z.string().nullable() })
}

function encodeCursor(position: unknown): string {
  return Buffer.from(JSON.stringify(position)).toString('base64url')
}

export function decodeCursor<Schema extends z.ZodType>(
  schema: Schema,
  cursor: string | undefined,
): z.output<Schema> | undefined {
  if (cursor === undefined) return undefined
  try {
    return schema.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()))
  } catch {
    throw new Refusal('cursor: is not a nextCursor of this list')
  }
}

/** Makes a page of `rows`, of which one more than `limit` was asked for to learn whether more follow. */
export function pageOf<Row, Item>(
  rows: readonly Row[],
  { limit, present, positionOf }: { limit: number; present(row: Row): Item; positionOf(row: Row): unknown },
): Page<Item> {
  const last = rows.length > limit ? rows[limit - 1] : undefined
  return {
    items: rows.slice(0, limit).map(present),
    nextCursor: last === undefined ? null : encodeCursor(positionOf(last)),
  }
}
