import { stat } from 'node:fs/promises'
import { dirname, relative, resolve } from 'node:path'
import { listFiles } from '../cli/definitions/project.ts'
import { messageOf, Refusal } from '../domain/errors.ts'

export interface TestFiles {
  folder: string
  features: string[]
  steps: string[]
}

const STEP_FILE =
  /(?:^|[\\/])(?:steps|step_definitions)[\\/].*(?<!\.d)\.(?:m?[jt]|cj)s$|(?:^|[\\/.])steps\.(?:m?[jt]|cj)s$/

/** The features in a folder, or the one that is named, and the project's own steps beside them. */
export async function discover(place: string): Promise<TestFiles> {
  const found = await stat(place).catch((cause: unknown) => {
    throw new Refusal(`cannot read ${place}: ${messageOf(cause)}`, { cause })
  })
  const folder = resolve(found.isDirectory() ? place : dirname(place))
  const files = await listFiles(folder)
  const features = (found.isDirectory() ? files : [resolve(place)]).filter((file) => file.endsWith('.feature'))
  if (features.length === 0) throw new Refusal(`${place} holds no .feature file`)
  return { folder, features, steps: files.filter((file) => STEP_FILE.test(relative(folder, file))) }
}
