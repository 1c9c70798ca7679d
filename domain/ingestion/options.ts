import { z } from 'zod'
import { channelKindSchema } from '../datasources/channels.ts'
import { idSchema } from '../ids.ts'
import { durationSchema, timezoneSchema } from '../time/schemas.ts'

export const dateOrderSchema = z.enum(['dmy', 'mdy', 'ymd'])
export const decimalSchema = z.enum(['point', 'comma'])
export const powerSchema = z.enum(['toEnergy', 'keep'])
export const onErrorSchema = z.enum(['refuse', 'skip'])
export const onConflictSchema = z.enum(['refuse', 'first', 'last'])
export const encodingSchema = z.string().min(1).max(40)
export const delimiterSchema = z
  .string()
  .regex(/^(?:tab|space|[\t !#-/:-@[-`{-~])$/, 'must be one punctuation mark, "tab" or "space"')

/** What a user can say about one file. Each is a query parameter and a flag, and wins over the transformation. */
export const readOptionsSchema = z.object({
  timezone: timezoneSchema.optional().describe('The zone of times without an offset, such as Europe/Berlin or +10:00'),
  datasource: idSchema.optional().describe('The datasource to store a single meter under'),
  channel: idSchema.optional().describe('The channel to store a single series under'),
  unit: z.string().max(64).optional().describe('The unit of the values, such as kWh'),
  kind: channelKindSchema.optional().describe('Whether values are amounts per interval, register reads or gauges'),
  power: powerSchema.optional().describe('Whether average power (W, kW, MW) is turned into energy or kept'),
  interval: durationSchema.optional().describe('The length of each interval, such as PT15M or P1D'),
  stamps: z.enum(['start', 'end']).optional().describe('Whether a lone time marks the start or the end of an interval'),
  dateOrder: dateOrderSchema.optional().describe('Whether 01/02/2024 has the day (dmy) or the month (mdy) first'),
  decimal: decimalSchema.optional().describe('The decimal mark: 1.5 (point) or 1,5 (comma)'),
  encoding: encodingSchema.optional().describe('The text encoding, such as utf-8 or windows-1250'),
  delimiter: delimiterSchema.optional().describe('The separator between cells, such as ";" or "tab"'),
  sheet: z.string().max(256).optional().describe('The one worksheet to read'),
  onError: onErrorSchema.optional().describe('Whether a bad row refuses the file (the default) or is skipped'),
  onConflict: onConflictSchema
    .optional()
    .describe('Whether two values for one time are a bad row (the default), or the first or the last is kept'),
})

export type ReadOptions = z.infer<typeof readOptionsSchema>
export type DateOrder = z.infer<typeof dateOrderSchema>
export type Decimal = z.infer<typeof decimalSchema>

/** Names an option in a message, as both the command line and HTTP spell it. */
export function optionName(option: keyof ReadOptions): string {
  const flag = `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`
  return flag === `--${option}` ? flag : `${flag} (${option})`
}
