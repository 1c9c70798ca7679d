/** `meterloom/scenarios`: what a project's own steps are written with. */
export {
  After,
  AfterAll,
  Before,
  BeforeAll,
  DataTable,
  defineParameterType,
  Given,
  Then,
  When,
} from '@cucumber/cucumber'
export { path } from '../client/client.ts'
export { type Context, FILE_REPLACEMENTS_KEY, INIT_TIME_KEY, POLLING_FREQ_KEY, POLLING_TIMEOUT_KEY } from './context.ts'
export { checkActionPeriodically, Mismatch } from './polling.ts'
export type { Scenario } from './world.ts'
