import { resolve } from 'node:path'
import {
  After,
  Before,
  DataTable,
  type IWorldOptions,
  Status,
  setDefaultTimeout,
  setDefinitionFunctionWrapper,
  setWorldConstructor,
} from '@cucumber/cucumber'
import { Refusal } from '../domain/errors.ts'
import { fillIn, valuesOf } from './context.ts'
import type { Suite } from './suite.ts'
import { Scenario } from './world.ts'

type StepCode = (this: unknown, ...values: unknown[]) => unknown

function filledIn(argument: unknown, values: ReadonlyMap<string, unknown>): unknown {
  if (typeof argument === 'string') return fillIn(argument, values)
  if (!(argument instanceof DataTable)) return argument
  return new DataTable(argument.raw().map((row) => row.map((cell) => fillIn(cell, values))))
}

/** A refusal is about the test, so it is shown without our call stack, and with the failed run that may explain it. */
function explained(error: unknown, scenario: unknown): unknown {
  if (!(error instanceof Refusal)) return error
  const failures = scenario instanceof Scenario ? scenario.describeFailures() : ''
  const shown = new Error([error.message, !error.message.includes(failures) && failures].filter(Boolean).join('\n'))
  shown.stack = ''
  return shown
}

/** Sets up what holds for every step, the user's own included. */
export function defineHooks(suite: Suite): void {
  // Steps that wait have the polling timeout.
  setDefaultTimeout(-1)

  setWorldConstructor(
    class extends Scenario {
      constructor(options: IWorldOptions) {
        super(options, suite)
      }
    },
  )

  setDefinitionFunctionWrapper(
    (code: StepCode): StepCode =>
      async function (...given) {
        try {
          const values = valuesOf(suite.context, 'step')
          return await code.apply(
            this,
            given.map((argument) => filledIn(argument, values)),
          )
        } catch (error) {
          throw explained(error, this)
        }
      },
  )

  Before(({ pickle }) => suite.enter(resolve(pickle.uri)))

  After({ name: 'No run failed unexpectedly' }, function (this: Scenario, { result }) {
    const failures = this.describeFailures()
    if (failures && result?.status === Status.PASSED)
      throw new Refusal(`${failures}\nIf that is as it should be, add the step: I expect the run to be "failed"`)
  })
}
