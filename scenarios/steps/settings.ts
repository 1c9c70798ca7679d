import { Given, Then } from '@cucumber/cucumber'
import { Refusal } from '../../domain/errors.ts'
import { POLLING_FREQ_KEY, POLLING_TIMEOUT_KEY, parsePositive, RESERVED_KEYS } from '../context.ts'
import { driverOf } from '../drivers.ts'
import type { Scenario } from '../world.ts'

export function defineSettingSteps(): void {
  Then(
    'I do following steps with a timeout of {string} minutes and a poll frequency of {string} seconds',
    function (this: Scenario, timeout: string, frequency: string) {
      this.context[POLLING_TIMEOUT_KEY] = parsePositive(timeout, 'timeout')
      this.context[POLLING_FREQ_KEY] = parsePositive(frequency, 'poll frequency')
    },
  )

  Given('I switch to api version {string}', function (this: Scenario, version: string) {
    this.suite.driver = driverOf(version, 'api version')
  })

  Given('the value for {string} is {string}', function (this: Scenario, key: string, value: string) {
    if (RESERVED_KEYS.includes(key)) throw new Refusal(`The key "${key}" is reserved`)
    this.context[key] = value
  })

  Given('a fresh namespace', function (this: Scenario) {
    this.suite.useFreshNamespace()
  })
}
