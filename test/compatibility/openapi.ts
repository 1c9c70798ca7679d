import { isDeepStrictEqual } from 'node:util'

const PROSE = ['description', 'summary', 'tags', 'title', 'example', 'examples']
const CONSTRAINT = /^(?:(?:exclusiveM|m)(?:in|ax)\w*|pattern|format|enum|const|type|multipleOf|propertyNames)$/
const missingFrom = (list, wanted) => wanted.filter((each) => !list.includes(each))
const isObject = (value) => typeof value === 'object' && value !== null

function breaksInKeyword(keyword, before, now, isInput) {
  if (PROSE.includes(keyword) || isDeepStrictEqual(before, now)) return []
  if (keyword === 'required') {
    const [from, to] = isInput ? [before, now] : [now, before]
    return missingFrom(from ?? [], to ?? []).map((name) => `.${name} is ${isInput ? 'now' : 'no longer'} required`)
  }
  const changed = [` has another ${keyword}`]
  if (keyword === 'additionalProperties' && !(isObject(before) && isObject(now)))
    return isInput && before !== false ? changed : []
  if (before === undefined) return isInput && CONSTRAINT.test(keyword) ? changed : []
  if (now === undefined) return isInput && CONSTRAINT.test(keyword) ? [] : changed
  if (keyword === 'properties') return breaksInEach(before, now, (a, b) => breaksInSchema(a, b, isInput))
  if (keyword === 'anyOf' || keyword === 'oneOf')
    return before.every((a) => now.some((b) => breaksInSchema(a, b, isInput).length === 0)) ? [] : changed
  if (keyword === 'enum' || (keyword === 'type' && isInput))
    return missingFrom([now].flat(), [before].flat()).length > 0 ? changed : []
  if (/^(?:exclusiveM|m)ax/.test(keyword)) return now < before ? changed : []
  if (/^(?:exclusiveM|m)in/.test(keyword)) return now > before ? changed : []
  return keyword !== 'default' && isObject(before) ? breaksInSchema(before, now, isInput) : changed
}

function breaksInSchema(before, now, isInput) {
  const keywords = Object.keys({ ...before, ...now })
  return keywords.flatMap((keyword) => breaksInKeyword(keyword, before[keyword], now[keyword], isInput))
}

/** Compares two maps under each of the earlier one's keys. */
function breaksInEach(before = {}, now = {}, compare) {
  return Object.entries(before).flatMap(([key, value]) =>
    (Object.hasOwn(now, key) ? compare(value, now[key]) : [' is gone']).map((fault) => `.${key}${fault}`),
  )
}

const breaksInContent = (before, now, isInput) =>
  breaksInEach(before?.content, now?.content, (a, b) => breaksInSchema(a.schema, b.schema, isInput))

/** An operation's parameters, as the fields of one object. */
function parametersOf({ parameters = [] }) {
  const nameOf = (parameter) => `${parameter.in}.${parameter.name}`
  return {
    properties: Object.fromEntries(parameters.map((parameter) => [nameOf(parameter), parameter.schema])),
    required: parameters.filter(({ required }) => required).map(nameOf),
  }
}

function breaksInOperation(before, now) {
  return [
    ...(before['x-role'] === now['x-role'] ? [] : [' has another role']),
    ...breaksInSchema(parametersOf(before), parametersOf(now), true),
    ...breaksInContent(before.requestBody, now.requestBody, true),
    ...breaksInEach(before.responses, now.responses, (a, b) => breaksInContent(a, b, false)),
  ]
}

/** What a program written against the OpenAPI document `before` would trip over in `now`. Additions are not listed. */
export function listBreaks(before, now) {
  return [
    ...breaksInEach(before.paths, now.paths, (a, b) => breaksInEach(a, b, breaksInOperation)),
    ...breaksInEach(before.components.schemas, now.components.schemas, (a, b) => breaksInSchema(a, b, false)),
  ]
}
