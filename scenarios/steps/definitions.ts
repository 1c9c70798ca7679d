import { Given } from '@cucumber/cucumber'
import { readDocument } from '../../cli/definitions/documents.ts'
import { path } from '../../client/client.ts'
import { applyDefinitions, kindOf, resolveBody } from '../definitions.ts'
import type { Scenario } from '../world.ts'

export function defineDefinitionSteps(): void {
  Given('I apply the definitions in {string}', function (this: Scenario, place: string) {
    return applyDefinitions(this, this.locate(place))
  })

  Given(
    'I create the {word} {string} from {string}',
    async function (this: Scenario, entity: string, id: string, file: string) {
      const body = await resolveBody(this, await readDocument(this.locate(file)))
      await this.client.send('PUT', path`/v1/${kindOf(entity)}/${id}`, { body })
    },
  )

  Given('a channel {string} in {string}', function (this: Scenario, id: string, unit: string) {
    return this.client.send('PUT', path`/v1/channels/${id}`, { body: { unit } })
  })

  Given(
    'a channel {string} in {string} of the kind {string}',
    function (this: Scenario, id: string, unit: string, kind: string) {
      return this.client.send('PUT', path`/v1/channels/${id}`, { body: { unit, kind } })
    },
  )
}
