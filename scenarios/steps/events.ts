import { Then, When } from '@cucumber/cucumber'
import { expectMessage, expectNoMessage, expectRuleStatus, publish } from '../events.ts'
import type { Scenario } from '../world.ts'

export function defineEventSteps(): void {
  When('I publish on {string} the message {string}', function (this: Scenario, topic: string, text: string) {
    return publish(this, topic, text)
  })

  When('I publish on {string}:', function (this: Scenario, topic: string, text: string) {
    return publish(this, topic, text)
  })

  Then('I expect on {string} the message {string}', function (this: Scenario, topic: string, text: string) {
    return expectMessage(this, topic, text)
  })

  Then('I expect on {string} no message', function (this: Scenario, topic: string) {
    return expectNoMessage(this, topic)
  })

  Then('I expect the event rule {string} to be {string}', function (this: Scenario, id: string, status: string) {
    return expectRuleStatus(this, id, status)
  })
}
