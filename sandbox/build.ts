import { buildLuaSandbox } from './events/build.ts'
import { buildRuleSandbox } from './flows/build.ts'

/** Bundles the code that runs inside the sandboxes. */
export async function buildSandboxes(): Promise<void> {
  await Promise.all([buildRuleSandbox(), buildLuaSandbox()])
}
