<?xml version="1.0" encoding="UTF-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Header>
    <MessageAddressing xmlns="urn:example:header">
      <technicalMessageId>6f1c1f0e-52b7-4c55-9a53-0d6a1b7e4a01</technicalMessageId>
      <correlationId>0b9d3c52-8e0a-4f4b-b1f6-5c2f7d9e6a02</correlationId>
      <senderId>2000000000015</senderId>
      <receiverId>2000000000022</receiverId>
    </MessageAddressing>
  </soap:Header>
  <soap:Body>
    <NotifyValidatedMeasureData_MarketDocument xmlns="urn:ediel.org:measure:notifyvalidatedmeasuredata:0:1">
      <mRID>measurements-1</mRID>
      <process.processType>E23</process.processType>
      <sender_MarketParticipant.mRID codingScheme="A10">2000000000015</sender_MarketParticipant.mRID>
      <sender_MarketParticipant.marketRole.type>MDR</sender_MarketParticipant.marketRole.type>
      <receiver_MarketParticipant.mRID codingScheme="A10">2000000000022</receiver_MarketParticipant.mRID>
      <receiver_MarketParticipant.marketRole.type>DDQ</receiver_MarketParticipant.marketRole.type>
      <createdDateTime>2024-03-02T06:00:00Z</createdDateTime>
      <Series>
        <mRID>series-1</mRID>
        <marketEvaluationPoint.mRID codingScheme="A10">200000000000000011</marketEvaluationPoint.mRID>
        <marketEvaluationPoint.type>E17</marketEvaluationPoint.type>
        <quantity_Measure_Unit.name>KWH</quantity_Measure_Unit.name>
        <Period>
          <resolution>PT1H</resolution>
          <timeInterval><start>2024-03-01T00:00Z</start><end>2024-03-01T03:00Z</end></timeInterval>
          <Point><position>1</position><quantity>0.5</quantity></Point>
          <Point><position>2</position><quantity>0.25</quantity></Point>
          <Point><position>3</position><quantity>1.75</quantity></Point>
        </Period>
      </Series>
    </NotifyValidatedMeasureData_MarketDocument>
  </soap:Body>
</soap:Envelope>
