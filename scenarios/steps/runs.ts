import { type DataTable, Then, When } from '@cucumber/cucumber'
import { startRun } from '../../cli/follow-run.ts'
import { path } from '../../client/client.ts'
import { expectAuditEvent, expectMetadata, expectNewAuditEvents, expectRun, runFlow } from '../runs.ts'
import type { Scenario } from '../world.ts'

export function defineRunSteps(): void {
  When('I run the flow {string} on {string}', function (this: Scenario, flow: string, id: string) {
    this.datasourceId = id
    return runFlow(this, flow, { datasourceIds: [id] })
  })

  When(
    'I run the flow {string} on {string} from {string} to {string}',
    function (this: Scenario, flow: string, id: string, startDatetime: string, endDatetime: string) {
      this.datasourceId = id
      return runFlow(this, flow, { datasourceIds: [id], startDatetime, endDatetime })
    },
  )

  When(
    'I run the flow {string} on {string} with the properties:',
    function (this: Scenario, flow: string, id: string, table: DataTable) {
      this.datasourceId = id
      return runFlow(this, flow, { datasourceIds: [id], flowProperties: table.rowsHash() })
    },
  )

  When('I run the flow {string} on all that match {string}', function (this: Scenario, flow: string, filter: string) {
    return runFlow(this, flow, { filter })
  })

  When('I run the schedule {string}', async function (this: Scenario, id: string) {
    await this.follow(await startRun(this.client, path`/v1/schedules/${id}/run`, {}))
  })

  Then('I expect the run to be {string}', function (this: Scenario, status: string) {
    return expectRun(this, status)
  })

  Then(
    'I expect the run to be {string} with the message {string}',
    function (this: Scenario, status: string, words: string) {
      return expectRun(this, status, words)
    },
  )

  Then('I expect for {string} this flow metadata:', function (this: Scenario, id: string, table: DataTable) {
    return expectMetadata(this, id, table.rowsHash())
  })

  Then('I expect new audit events', function (this: Scenario) {
    return expectNewAuditEvents(this)
  })

  Then('I expect an audit event {string}', function (this: Scenario, words: string) {
    return expectAuditEvent(this, words)
  })

  Then('I expect for {string} an audit event {string}', function (this: Scenario, id: string, words: string) {
    return expectAuditEvent(this, words, id)
  })
}
