import { describe, expect, test } from 'vitest'
import { endpointOf } from '../../../domain/messages/hub.ts'
import { messageMapSchema } from '../../../domain/messages/map.ts'
import { parseOrRefuse } from '../../../domain/validation.ts'
import { checkMap, mapMessage, stampOf } from '../../../formats/messages/map-message.ts'
import { Message } from '../../../formats/messages/message.ts'
import { envelope, get, mapFor, measurements, text, UUID, uuid } from './samples.ts'

const HUB = 'https://hub.example'
const sample = envelope(measurements(), { technicalMessageId: 't-1', senderId: 'hub-grid', mRID: 'in-header' })
const read = (xml) => Message.read(Buffer.from(xml))

function checked(map) {
  const parsed = parseOrRefuse(messageMapSchema, map, 'map')
  checkMap(parsed)
  return parsed
}

const mapped = (extra, xml = sample) =>
  mapMessage(checked(mapFor(HUB, extra)), read(xml), stampOf(['seed'], Date.UTC(2024, 4, 6)))
const field = (expression, extra = {}) => mapped({ fields: { x: expression }, ...extra }).message.fields.x

test('a message becomes a header, fields, a file name and file tags', () => {
  const { message, problems } = mapped()
  expect(problems).toEqual([])
  expect(message).toMatchObject({
    header: { technical_message_id: 't-1', sender_id: 'hub-grid', correlation_id: '' },
    fields: { message_id: 'doc-1', revision_number: '1', domain: 'm1', allocation_date: '2024-01-02' },
    fileName: 'E23-doc-1',
  })
  expect(message.fileTags).toEqual({ SenderID: 'grid', AllocationPoint: 'm1' })
})

describe('paths', () => {
  test.each([
    ['mRID', 'doc-1'],
    ['Series/mRID', 'series-1'],
    ['other:Series/other:mRID', 'series-1'],
    ['.//Series/mRID', 'series-1'],
    ['soap:Header/MessageAddressing/mRID', 'in-header'],
    ['/Envelope/Body/*/mRID', 'doc-1'],
    ['/mRID', ''],
    ['./Series/mRID', 'series-1'],
    ['/NotifyValidatedMeasureData_MarketDocument/mRID', 'doc-1'],
    ['Period[./resolution]/resolution', 'PT1H'],
    ['Series[./resolution]/mRID', ''],
    ['Period/mRID', ''],
    ['Point[position = 2]/quantity', '2'],
    ['Point[last()]/quantity/text()', '3'],
    ['Series[quantity]/mRID', ''],
    ['(//quantity)[3]/../position', '3'],
    ['sender_MarketParticipant.mRID/@codingScheme', 'A10'],
    ["//*[local-name() = 'resolution']", 'PT1H'],
    ['sum(Point/quantity)', '6'],
    ["concat(senderId, '/', Series/mRID)", 'hub-grid/series-1'],
    ['absent | resolution', 'PT1H'],
    ['string-join(Point ! position, "+")', '1+2+3'],
    ['Q{urn:example:header}mRID', 'in-header'],
    ['Q{urn:other}mRID', ''],
  ])('%s gives "%s"', (path, expected) => expect(field(get(path))).toBe(expected))

  test('a CIM document in JSON has the same paths', () => {
    const json = {
      Doc: { mRID: '7', sender: { codingScheme: 'A10', value: 'grid' }, Series: [{ mRID: 'a' }, { mRID: 'b' }] },
    }
    const message = read(JSON.stringify(json))
    expect(['mRID', 'sender', 'sender/@codingScheme', 'Series[2]/mRID'].map((path) => message.find(path))).toEqual([
      '7',
      'grid',
      'A10',
      'b',
    ])
  })
})

describe('functions', () => {
  const date = (args) => ({ function: 'parse_to_date', args })

  test('nest', () => {
    let nested = date({ function: 'current_date_time', args: '' })
    for (let depth = 0; depth < 200; depth++) nested = { function: 'not_null_value', args: [get('absent'), nested] }
    expect(field({ function: 'concat_hyphen', args: [text('a'), nested, get('resolution')] })).toBe('a-2024-05-06-PT1H')
  })

  test('each generate_uuid is another, and the same when the step is repeated', () => {
    const { a, b } = mapped({ fields: { a: uuid, b: uuid } }).message.fields
    expect([a, b]).toEqual([expect.stringMatching(UUID), expect.stringMatching(UUID)])
    expect(a).not.toBe(b)
    expect(field(uuid)).toBe(a)
  })

  test("a date is as written, or in the map's zone", () => {
    expect(field(date('createdDateTime'))).toBe('2024-01-02')
    expect(field(date('createdDateTime'), { timezone: 'Europe/Amsterdam' })).toBe('2024-01-03')
    expect(field(date('absent'))).toBe('')
    expect(mapped({ fields: { x: date(text('2023-02-29T00:00Z')) } }).problems).toEqual([
      'field_maps.x: "2023-02-29T00:00Z" is not a date or a timestamp',
    ])
  })
})

describe('a map', () => {
  test('reads its own output unchanged', () => {
    const map = checked(mapFor(HUB))
    expect(checked(JSON.parse(JSON.stringify(map)))).toEqual(map)
    expect(JSON.stringify(map)).not.toContain('COMMENT')
  })

  const url = (template) => ({ message: { urls: { default: template } } })
  test.each([
    [{ fields: { message_id: undefined } }, 'field_maps.message_id: is mandatory'],
    [{ inbound_filename: undefined }, 'inbound_filename: is mandatory'],
    [{ header_maps: {} }, 'header_maps.technical_message_id: is mandatory'],
    [{ soap_hub: undefined }, 'soap_hub: '],
    [
      { fields: { x: { function: 'concat_hyphen', args: [text('a'), { function: 'eval' }] } } },
      'x.args[1].function: "eval" is not a function',
    ],
    [{ fields: { x: { function: 'not_null_value', args: 'a' } } }, 'x.args: not_null_value takes a list'],
    [{ fields: { x: get('a[') } }, 'field_maps.x: the path "a[" is not valid XPath'],
    [{ fields: { x: get('nothing(a)') } }, 'is not valid XPath'],
    [{ inbound_file_tags: { A: 'absent' } }, 'inbound_file_tags.A: "absent" is not in field_maps'],
    [{ hub: { base_url: { test: 'ftp://hub.example' } } }, 'base_url.test: must be an http or https URL'],
    [{ hub: { base_url: { test: 'https://a:b@hub.example' } } }, 'must not hold a user name or password'],
    [{ ack_maps: { default: { msg_type: 'A', template: '<A>{typo}</A>' } } }, 'template: {typo} is none of'],
    [url('{base_url}/{typo}'), '{typo} is none of'],
    [url('https://{domain}/x'), 'must start with {base_url}'],
    [{ message: { soap_actions: { send_action: 'a\r\nB: c' } } }, 'send_action: must be printable ASCII'],
    [{ message: { multi_response: { multi_response: 'True' } } }, 'check_field: is mandatory when'],
  ])('is refused: %#', (extra, reason) => {
    expect(() => checked(JSON.parse(JSON.stringify(mapFor(HUB, extra))))).toThrow(reason)
  })
})

describe('endpoints', () => {
  const endpoint = (extra, query = {}, values = {}) =>
    endpointOf(checked(mapFor(HUB, extra)).soap_hub, {
      ...{ environment: 'test', block: 'message', operation: 'send', ...query },
      values: { msg_type: 'Data', ack_type: 'Receipt', ...values },
    })

  test('follow the environment, the type and the block', () => {
    expect(endpoint({})).toEqual({ url: `${HUB}/test/send/Data`, action: 'urn:send' })
    expect(endpoint({}, { environment: 'production' }).url).toBe(`${HUB}/live/send/Data`)
    expect(endpoint({ message: { urls: { default: '{base_url}/a', Data: '{base_url}b' } } }).url).toBe(`${HUB}/test/b`)
    const block = 'acknowledgements'
    expect(endpoint({}, { block })).toEqual({ url: `${HUB}/test/ack/Receipt`, action: 'urn:ack' })
    expect(endpoint({ hub: { acknowledgements: undefined } }, { block })).toEqual({
      url: `${HUB}/test/send/Receipt`,
      action: 'urn:send',
    })
  })

  test('keep values as text', () => {
    const extra = { message: { urls: { default: '{base_url}/{domain}/x' } } }
    expect(endpoint(extra, {}, { domain: '../a?b#{c}' }).url).toBe(`${HUB}/test/..%2Fa%3Fb%23%7Bc%7D/x`)
    expect(() => endpoint(extra, {}, { domain: '..' })).toThrow('needs a value for {domain}')
  })
})

describe('reading', () => {
  test.each([
    ['<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', 'has a DTD'],
    ['<a>\n<b></a>', 'not well-formed XML: line 2'],
    ['<a>'.repeat(100_000), 'nested deeper than 100'],
    [' ', 'is empty'],
    ['{"a": 1, "b": 2}', 'an object with one key'],
  ])('refuses %#', (xml, reason) => expect(() => read(xml)).toThrow(reason))

  test('follows the encoding', () => {
    const forms = [
      Buffer.from('\ufeff<a>Tromsø</a>'),
      Buffer.from('\ufeff<?xml version="1.0" encoding="UTF-16"?><a>Tromsø</a>', 'utf16le'),
      Buffer.from('\r\n<?xml version="1.0" encoding="ISO-8859-1"?><a><![CDATA[Tromsø]]></a>', 'latin1'),
    ]
    expect(forms.map((bytes) => Message.read(bytes).find('a'))).toEqual(['Tromsø', 'Tromsø', 'Tromsø'])
    expect(() => Message.read(Buffer.from('<a>ø</a>', 'latin1'))).toThrow('not text in utf-8')
  })
})
