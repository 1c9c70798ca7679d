import { type DataTable, Given, Then } from '@cucumber/cucumber'
import { expectAnnotations, expectReadings, expectTotal, writeReadings } from '../readings.ts'
import { atLeastOne, type Row, rowsOf } from '../tables.ts'
import type { Scenario } from '../world.ts'

const readingsOf = (table: DataTable): Row[] => atLeastOne(rowsOf(table, ['time', 'value'], ['quality']))

export function defineReadingSteps(): void {
  Given(
    'these readings in {string} of {string}:',
    function (this: Scenario, channel: string, datasource: string, table: DataTable) {
      return writeReadings(this, { datasource, channel }, readingsOf(table))
    },
  )

  Given(
    'these {string} readings in {string} of {string}:',
    function (this: Scenario, interval: string, channel: string, datasource: string, table: DataTable) {
      return writeReadings(this, { datasource, channel }, readingsOf(table), interval)
    },
  )

  Then(
    'I expect in {string} data point {string}, {string}',
    function (this: Scenario, channel: string, time: string, value: string) {
      return expectReadings(this, { datasource: this.datasourceId, channel }, [{ time, value }])
    },
  )

  Then(
    'I expect in {string} of {string} these readings:',
    function (this: Scenario, channel: string, datasource: string, table: DataTable) {
      return expectReadings(this, { datasource, channel }, readingsOf(table))
    },
  )

  Then(
    'I expect in {string} of {string} only these readings:',
    function (this: Scenario, channel: string, datasource: string, table: DataTable) {
      return expectReadings(this, { datasource, channel }, readingsOf(table), true)
    },
  )

  Then('I expect in {string} of {string} no readings', function (this: Scenario, channel: string, datasource: string) {
    return expectReadings(this, { datasource, channel }, [], true)
  })

  Then(
    'I expect in {string} of {string} {string} readings with a total of {string}',
    function (this: Scenario, channel: string, datasource: string, count: string, total: string) {
      return expectTotal(this, { datasource, channel }, count, total)
    },
  )

  Then(
    'I expect in {string} of {string} these annotations:',
    function (this: Scenario, channel: string, datasource: string, table: DataTable) {
      return expectAnnotations(this, { datasource, channel }, rowsOf(table, ['time', 'name'], ['rule']))
    },
  )

  Then(
    'I expect in {string} of {string} no annotations',
    function (this: Scenario, channel: string, datasource: string) {
      return expectAnnotations(this, { datasource, channel }, [])
    },
  )
}
