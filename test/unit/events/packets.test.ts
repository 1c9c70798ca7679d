import { generate } from 'mqtt-packet'
import { expect, test } from 'vitest'
import { encodeAcknowledgements, encodePublish } from '../../../domain/events/packets.ts'

test.each([4, 5])(
  'packets are those of mqtt-packet in protocol version %i, wherever a length takes one byte more',
  (protocolVersion) => {
    const topic = 'zähler/😀'
    const sizes = [0, ...[2 ** 7, 2 ** 14, 2 ** 21].flatMap((edge) => [18, 17, 16, 15].map((less) => edge - less))]
    for (const [index, size] of sizes.entries()) {
      const [payload, messageId] = [Buffer.alloc(size, 200), 65_535 - index * 5000]
      const ours = Buffer.from(
        encodePublish({ topic, payload: payload.toString('latin1') }, messageId, protocolVersion),
        'latin1',
      )
      expect(
        ours.equals(generate({ cmd: 'publish', topic, payload, qos: 1, messageId }, { protocolVersion })),
        `size ${size}`,
      ).toBe(true)
    }
  },
)

test('acknowledgements are those of mqtt-packet', () => {
  const ids = [1, 256, 65_535]
  const theirs = Buffer.concat(ids.map((messageId) => generate({ cmd: 'puback', messageId })))
  expect(encodeAcknowledgements(ids)).toBe(theirs.toString('latin1'))
})
