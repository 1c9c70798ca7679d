import { type DataTable, Given, Then } from '@cucumber/cucumber'
import { expectChannel, expectDatasource, expectTagProperty, saveDatasource, setTags } from '../datasources.ts'
import { atLeastOne, rowsOf } from '../tables.ts'
import type { Scenario } from '../world.ts'

export function defineDatasourceSteps(): void {
  Given('a datasource {string}', function (this: Scenario, id: string) {
    return saveDatasource(this, id)
  })

  Given('a datasource {string} in the time zone {string}', function (this: Scenario, id: string, timezone: string) {
    return saveDatasource(this, id, { timezone })
  })

  Given('I set these tags:', function (this: Scenario, table: DataTable) {
    return setTags(this, atLeastOne(rowsOf(table, ['tag'], 'any')))
  })

  Then('there is a datasource with id {string}', function (this: Scenario, id: string) {
    return expectDatasource(this, id)
  })

  Then(
    'I expect in {string} property tag {string}, {string} and {string}',
    function (this: Scenario, place: string, key: string, value: string, updated: string) {
      return expectTagProperty(this, { place, key, value, updated })
    },
  )

  Then(
    'I expect for datasource with id {string} a channel with channel classifier {string} which is {string}',
    function (this: Scenario, id: string, channel: string, origin: string) {
      return expectChannel(this, id, channel, origin)
    },
  )
}
