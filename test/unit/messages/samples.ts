export const get = (args) => ({ function: 'get_from_message', args })
export const text = (args) => ({ function: 'return_string', args })
export const uuid = { function: 'generate_uuid', args: '' }
export const UUID = /^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/

/** A whole map for CIM documents. `hub`, `message` and `fields` are merged into those parts. */
export function mapFor(url, { hub = {}, message = {}, fields = {}, ...rest } = {}) {
  return {
    inbound_filename: { function: 'concat_hyphen', args: [get('process.processType'), get('mRID')] },
    outbound_needs_ack: 'False',
    header_maps: {
      technical_message_id: get('technicalMessageId'),
      correlation_id: get('correlationId'),
      sender_id: get('senderId'),
      receiver_id: get('receiverId'),
      carrier_id: get('carrierId'),
      content_type: get('contentType'),
    },
    field_maps: {
      process_type_id: get('process.processType'),
      creation_timestamp: get('createdDateTime'),
      allocation_date: { function: 'parse_to_date', args: 'timeInterval/end' },
      '----COMMENT----': 'ignored',
      domain: { function: 'not_null_value', args: [get('marketEvaluationPoint.mRID'), get('registeredResource.mRID')] },
      message_id: get('mRID'),
      revision_number: get('revisionNumber'),
      correlation_id: get('correlationId'),
      receiver_id: get('receiver_MarketParticipant.mRID'),
      receiver_contact_type: get('receiver_MarketParticipant.marketRole.type'),
      sender_id: get('sender_MarketParticipant.mRID'),
      sender_contact_type: get('sender_MarketParticipant.marketRole.type'),
      ...fields,
    },
    inbound_file_tags: { '-----COMMENT----': 'ignored', SenderID: 'sender_id', AllocationPoint: 'domain' },
    ack_maps: { default: { msg_type: 'Receipt', ns: 'urn:example:receipt', default_reason_code: '000' } },
    soap_hub: {
      name: 'mmchub',
      service_name: 'mmchub',
      base_url: { test: `${url}/test`, production: `${url}/live/` },
      message: {
        urls: { default: '{base_url}/send/{msg_type}' },
        soap_actions: { send_action: 'urn:send' },
        ...message,
      },
      acknowledgements: { urls: { default: '{base_url}/ack/{ack_type}' }, soap_actions: { send_action: 'urn:ack' } },
      ...hub,
    },
    ...rest,
  }
}

export function envelope(body, header = undefined) {
  const fields = Object.entries(header ?? {}).map(([name, value]) => `<h:${name}>${value}</h:${name}>`)
  const addressing = `<s:Header><h:MessageAddressing xmlns:h="urn:example:header">${fields.join('')}</h:MessageAddressing></s:Header>`
  return `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/">${header ? addressing : ''}<s:Body>${body}</s:Body></s:Envelope>`
}

/** Hourly values from 2024-01-01T00:00Z, as a CIM document. */
export function measurements({ id = 'doc-1', revision = 1, meter = 'm1', sender = 'grid', values = [1, 2, 3] } = {}) {
  const points = values.map(
    (value, index) => `<c:Point><c:position>${index + 1}</c:position><c:quantity>${value}</c:quantity></c:Point>`,
  )
  return `<c:NotifyValidatedMeasureData_MarketDocument xmlns:c="urn:ediel.org:measure:notifyvalidatedmeasuredata:0:1">
  <c:mRID>${id}</c:mRID><c:revisionNumber>${revision}</c:revisionNumber><c:process.processType>E23</c:process.processType>
  <c:sender_MarketParticipant.mRID codingScheme="A10">${sender}</c:sender_MarketParticipant.mRID>
  <c:sender_MarketParticipant.marketRole.type>MDR</c:sender_MarketParticipant.marketRole.type>
  <c:receiver_MarketParticipant.mRID codingScheme="A01">us</c:receiver_MarketParticipant.mRID>
  <c:receiver_MarketParticipant.marketRole.type>DDQ</c:receiver_MarketParticipant.marketRole.type>
  <c:createdDateTime>2024-01-02T23:30:00Z</c:createdDateTime>
  <c:Series><c:mRID>series-1</c:mRID><c:marketEvaluationPoint.mRID>${meter}</c:marketEvaluationPoint.mRID>
    <c:quantity_Measure_Unit.name>KWH</c:quantity_Measure_Unit.name>
    <c:Period><c:resolution>PT1H</c:resolution>
      <c:timeInterval><c:start>2024-01-01T00:00Z</c:start><c:end>2024-01-02T00:00Z</c:end></c:timeInterval>
      ${points.join('\n')}
    </c:Period>
  </c:Series>
</c:NotifyValidatedMeasureData_MarketDocument>`
}
