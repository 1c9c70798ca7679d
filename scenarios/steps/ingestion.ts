import { type DataTable, When } from '@cucumber/cucumber'
import { FILE_REPLACEMENTS_KEY } from '../context.ts'
import { upload } from '../files.ts'
import type { Scenario } from '../world.ts'

export function defineIngestionSteps(): void {
  When('I upload the file {string}', function (this: Scenario, file: string) {
    return upload(this, file)
  })

  When(
    'I upload the file {string} where the value for {string} is {string}',
    function (this: Scenario, file: string, key: string, value: string) {
      this.context[FILE_REPLACEMENTS_KEY][key] = value
      return upload(this, file)
    },
  )

  When(
    'I upload the file {string} with the transformation {string}',
    function (this: Scenario, file: string, transformation: string) {
      return upload(this, file, { transformation })
    },
  )

  When('I upload the file {string} with:', function (this: Scenario, file: string, options: DataTable) {
    return upload(this, file, options.rowsHash())
  })
}
