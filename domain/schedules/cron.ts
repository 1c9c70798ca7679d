import { z } from 'zod'
import { messageOf, Refusal } from '../errors.ts'

/** The values that each field allows, in ascending order. Sunday is 0. */
export interface Cron {
  seconds: number[]
  minutes: number[]
  hours: number[]
  daysOfMonth: number[]
  months: number[]
  daysOfWeek: number[]
  /** Whether one of the two day fields is enough, as in Unix cron when both are restricted. */
  eitherDay: boolean
}

interface Field {
  name: string
  min: number
  max: number
  /** Names of the values from `min` on. */
  names?: string[]
  isDay?: boolean
}

const MAX_LENGTH = 255

const SECOND: Field = { name: 'second', min: 0, max: 59 }
const MINUTE: Field = { name: 'minute', min: 0, max: 59 }
const HOUR: Field = { name: 'hour', min: 0, max: 23 }
const DAY_OF_MONTH: Field = { name: 'day of month', min: 1, max: 31, isDay: true }
const MONTH: Field = {
  name: 'month',
  min: 1,
  max: 12,
  names: 'JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC'.split(' '),
}
const DAY_OF_WEEK: Field = {
  name: 'day of week',
  min: 0,
  max: 7,
  isDay: true,
  names: 'SUN MON TUE WED THU FRI SAT'.split(' '),
}

const SHORTHANDS = new Map([
  ['@hourly', '0 * * * *'],
  ['@daily', '0 0 * * *'],
  ['@weekly', '0 0 * * 0'],
  ['@monthly', '0 0 1 * *'],
  ['@yearly', '0 0 1 1 *'],
])

function valuesOfItem(item: string, field: Field): number[] {
  const refuse = (reason: string): never => {
    throw new Refusal(`the ${field.name} "${item}" ${reason}`)
  }
  const read = (text: string): number => {
    const named = field.names?.indexOf(text.toUpperCase()) ?? -1
    const value = named >= 0 ? named + field.min : /^\d+$/.test(text) ? Number(text) : Number.NaN
    return value >= field.min && value <= field.max ? value : refuse(`is not within ${field.min}-${field.max}`)
  }
  const [, first, last, stepText] =
    /^(?:\*|(\w+)(?:-(\w+))?)(?:\/(\d+))?$/.exec(item) ?? refuse('is not a value, a range (1-5) or a step (*/5)')
  const step = Number(stepText ?? 1)
  if (step < 1) refuse('has a step below 1')
  const start = first === undefined ? field.min : read(first)
  let end = last !== undefined ? read(last) : first === undefined || stepText !== undefined ? field.max : start
  // Sunday closes a range as 7, so that SAT-SUN is the weekend.
  if (field === DAY_OF_WEEK && last?.toUpperCase() === 'SUN' && start > 0) end = 7
  if (end < start) refuse('ends before it starts')
  return Array.from({ length: Math.floor((end - start) / step) + 1 }, (_, index) => start + index * step)
}

function valuesOf(text: string, field: Field): number[] {
  const items = (text === '?' && field.isDay ? '*' : text).split(',').filter(Boolean)
  if (items.length === 0) throw new Refusal(`the ${field.name} "${text}" has no value`)
  const values = items
    .flatMap((item) => valuesOfItem(item, field))
    .map((value) => (field === DAY_OF_WEEK ? value % 7 : value))
  return [...new Set(values)].sort((a, b) => a - b)
}

/** Reads five fields as Unix cron does, or six with seconds first, where both day fields must match. */
export function parseCron(text: string): Cron {
  if (text.length > MAX_LENGTH) throw new Refusal(`is longer than ${MAX_LENGTH} characters`)
  const fields = (SHORTHANDS.get(text.trim()) ?? text).split(/\s+/).filter(Boolean)
  if (fields.length !== 5 && fields.length !== 6) {
    throw new Refusal(
      `has ${fields.length} fields; write minute, hour, day of month, month and day of week, with or without a second first`,
    )
  }
  const unix = fields.length === 5
  const [second = '', minute = '', hour = '', dayOfMonth = '', month = '', dayOfWeek = ''] = unix
    ? ['0', ...fields]
    : fields
  return {
    seconds: valuesOf(second, SECOND),
    minutes: valuesOf(minute, MINUTE),
    hours: valuesOf(hour, HOUR),
    daysOfMonth: valuesOf(dayOfMonth, DAY_OF_MONTH),
    months: valuesOf(month, MONTH),
    daysOfWeek: valuesOf(dayOfWeek, DAY_OF_WEEK),
    eitherDay: unix && !/^[*?]/.test(dayOfMonth) && !/^[*?]/.test(dayOfWeek),
  }
}

export const cronSchema = z
  .string()
  .superRefine((text, context) => {
    try {
      parseCron(text)
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) })
    }
  })
  .describe('Five fields, or six with seconds first')
