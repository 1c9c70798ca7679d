import { type DataTable, Given, When } from '@cucumber/cucumber'
import { readDocument } from '../../cli/definitions/documents.ts'
import { resolveBody } from '../definitions.ts'
import { toRequest } from '../runs.ts'
import type { Scenario } from '../world.ts'

export function defineAggregationSteps(): void {
  Given(
    'a virtual datasource {string} with the filter {string} and the channels {string}',
    async function (this: Scenario, id: string, filter: string, names: string) {
      const channels = names.split(',').map((name) => name.trim())
      await this.suite.driver.createVirtual(this.client, id, { filter, channels })
      this.datasourceId = id
    },
  )

  When('I change the filter of {string} to {string}', function (this: Scenario, id: string, filter: string) {
    this.datasourceId = id
    return this.suite.driver.updateVirtual(this.client, id, { filter })
  })

  When('I aggregate {string}', async function (this: Scenario, id: string) {
    this.datasourceId = id
    await this.follow(await this.suite.driver.refreshVirtual(this.client, id))
  })

  When('I aggregate with:', async function (this: Scenario, table: DataTable) {
    await this.follow(await this.suite.driver.aggregate(this.client, toRequest(table.rowsHash())))
  })

  When('I aggregate as in {string}', async function (this: Scenario, file: string) {
    const request = await resolveBody(this, await readDocument(this.locate(file)))
    await this.follow(await this.suite.driver.aggregate(this.client, request))
  })
}
