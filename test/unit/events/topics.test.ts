import { expect, test } from 'vitest'
import { readQueueMessage } from '../../../domain/events/queue-message.ts'
import { matches, patternOf } from '../../../domain/events/topics.ts'

// The cases of section 4.7 of the MQTT standard.
test.each([
  ['sport/tennis/#', 'sport/tennis', true],
  ['sport/tennis/#', 'sport/tennis/player1/ranking', true],
  ['sport/tennis/#', 'sport/tennisball', false],
  ['sport/+', 'sport', false],
  ['sport/+', 'sport/', true],
  ['sport/+', 'sport/tennis/player1', false],
  ['+/+', '/finance', true],
  ['+', '/finance', false],
  ['#', 'a/b', true],
  ['a.b', 'axb', false],
  ['Sport', 'sport', false],
])('%s matches %s: %s', (filter, topic, expected) => {
  expect([matches(filter, topic), new RegExp(patternOf(filter)).test(topic)]).toEqual([expected, expected])
})

test("a wildcard does not reach the broker's own topics", () => {
  expect(['#', '+/load', '$SYS/#'].map((filter) => matches(filter, '$SYS/load'))).toEqual([false, false, true])
})

test.each([
  [
    '{"topic":"a","payload":{"n":9007199254740993,"payload":[1.0]}}',
    { topic: 'a', payload: '{"n":9007199254740993,"payload":[1.0]}' },
  ],
  ['{ "payload" : "x,\\"}" , "topic":"payload"}\0junk', { topic: 'payload', payload: '"x,\\"}"' }],
  ['{"topic":"a"}', { topic: 'a', payload: 'null' }],
  ['{"topic":"a/#","payload":1}', expect.stringContaining('wildcards')],
  ['hello', expect.stringContaining('not JSON')],
])('the queue message %j', (text, expected) => {
  expect(readQueueMessage(text)).toEqual(expected)
})
