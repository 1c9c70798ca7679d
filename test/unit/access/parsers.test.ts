import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Refusal } from '../../../domain/errors.ts'
import { messageMapSchema } from '../../../domain/messages/map.ts'
import { parseCron } from '../../../domain/schedules/cron.ts'
import { listFireTimes } from '../../../domain/schedules/fire-times.ts'
import { parseFilter } from '../../../domain/tags/parse-filter.ts'
import { parseDuration } from '../../../domain/time/durations.ts'
import { parseInstant } from '../../../domain/time/instants.ts'
import { Zone } from '../../../domain/time/zones.ts'
import { parseOrRefuse } from '../../../domain/validation.ts'
import { checkMap, mapMessage, stampOf } from '../../../formats/messages/map-message.ts'
import { Message } from '../../../formats/messages/message.ts'
import { parseExpression } from '../../../rules/standard/conversion/expression.ts'
import { envelope, mapFor, measurements } from '../messages/samples.ts'

const seed = Number(process.env.FUZZ_SEED ?? 1)
const BERLIN = new Zone('Europe/Berlin')
const ODD = ['', ' ', '\0', '\n', '\\', 'é', '😀', '__proto__', 'constructor', '9'.repeat(400), '1e400', '-', '0']

/** Valid texts, each with up to three stretches replaced by a word of the language or by something odd. */
function mutationsOf(samples, words) {
  const edit = fc.tuple(fc.nat(200), fc.nat(3), fc.constantFrom(...words, ...ODD))
  return fc.tuple(fc.constantFrom(...samples), fc.array(edit, { maxLength: 3 })).map(([sample, edits]) =>
    edits.reduce((text, [place, length, word]) => {
      const at = place % (text.length + 1)
      return text.slice(0, at) + word + text.slice(at + length)
    }, sample),
  )
}

/** `read` may accept or refuse each input, and must do some of both; any other error is a fault. */
function fuzz(inputs, read, { numRuns = 2000, isRefusal = (error) => error instanceof Refusal } = {}) {
  const outcomes = new Set()
  const property = fc.property(inputs, (input) => {
    try {
      read(input)
      outcomes.add('accepted')
    } catch (error) {
      if (!isRefusal(error)) throw error
      outcomes.add('refused')
    }
  })
  fc.assert(property, { seed, numRuns })
  expect(outcomes).toEqual(new Set(['accepted', 'refused']))
}

test('filters', () => {
  const samples = ['a.b = 1 and (c.d != "x y" or not e.f >= 2.5)', "a.b in (1, 'two')", 'a.b = true']
  fuzz(mutationsOf(samples, [...'()"\'.,=<>!', ' and ', ' or ', 'not ', ' in ']), (text) => parseFilter(text))
  for (const piece of ['(', 'not ', '"', 'a.b = 1 or ', ' '])
    for (const length of [60_000, 5_000_000])
      expect(() => parseFilter(piece.repeat(length / piece.length))).toThrow(Refusal)
})

test('cron expressions, which fire at rising times or never', () => {
  const samples = ['*/5 1-3 * * MON-FRI', '0 30 2 ? JAN,JUL 1', '0 0 29 2 *']
  const after = Date.UTC(2099, 2, 28)
  const read = (text) => {
    const times = listFireTimes(parseCron(text), BERLIN, { after, limit: 3 })
    expect(times.every((time, index) => time > (times[index - 1] ?? after))).toBe(true)
  }
  fuzz(mutationsOf(samples, [...'*/,?#LW7', '/0', '60', '31', 'SUN']), read, { numRuns: 1000 })
})

test('durations, which are whole and never negative', () => {
  fuzz(mutationsOf(['PT15M', 'P1Y2M3DT4H5M6.5S', 'P2W'], [...'PTYMWDHS.,+']), (text) => {
    const duration = parseDuration(text)
    if (!duration) throw new Refusal('not a duration')
    expect(Object.values(duration).every((part) => Number.isSafeInteger(part) && part >= 0)).toBe(true)
  })
})

test('times, which agree with Date wherever they have an offset', () => {
  const samples = ['2024-03-31T02:30:00.123+01:00', '2024-10-27 02:30', '2024-02-29', '1970-01-01T00:00:00Z']
  fuzz(mutationsOf(samples, [...'TZ:+.1369', '24', '60', '99']), (text) => {
    const instant = parseInstant(text, BERLIN)
    expect(Number.isSafeInteger(instant)).toBe(true)
    if (/^[\d-]{10}T\d\d:\d\d:[0-5]\d(\.\d{3})?(Z|[+-]\d\d:\d\d)$/.test(text)) expect(instant).toBe(Date.parse(text))
  })
})

test('formulas, in which no word is read as NaN', () => {
  const samples = ['a + 2 * (b - .5) / [c d]', 'max(a, -b, abs(c)) * 1e3']
  const isRefusal = (error) => error instanceof SyntaxError
  const read = (text) => {
    const { names, evaluate } = parseExpression(text)
    const value = evaluate(names.map((_, index) => index + 1.25))
    if (!/[/^]|e\d{3}|9{300}/.test(text)) expect(value).not.toBeNaN()
  }
  fuzz(mutationsOf(samples, [...'()[]+*/^,.e', 'min(']), read, { isRefusal })
  for (const piece of '(-') expect(() => parseExpression(piece.repeat(2000))).toThrow(SyntaxError)
})

test('message maps, and the paths in them', () => {
  const message = Message.read(Buffer.from(envelope(measurements(), { senderId: 's' })))
  const read = (map) => {
    const parsed = parseOrRefuse(messageMapSchema, map, 'map')
    checkMap(parsed)
    mapMessage(parsed, message, stampOf([seed], 0))
  }
  const paths = mutationsOf(['Point[position = 2]/quantity', 'sum(.//quantity)', 'mRID/@a'], [...'/[]()@*:.|"$'])
  const names = fc.constantFrom('get_from_message', 'parse_to_date', 'return_string', 'concat_hyphen', 'toString')
  const { call } = fc.letrec((tie) => ({
    call: fc.record({
      function: names,
      args: fc.oneof({ maxDepth: 3 }, paths, fc.jsonValue(), fc.array(tie('call'), { maxLength: 2 })),
    }),
  }))
  const valid = mapFor('https://hub.invalid')
  const broken = fc.tuple(fc.constantFrom(...Object.keys(valid)), fc.jsonValue())
  const maps = fc.oneof(
    call.map((x) => mapFor('https://hub.invalid', { fields: { x } })),
    broken.map(([key, value]) => ({ ...valid, [key]: value })),
  )
  fuzz(maps, read, { numRuns: 300 })
})
