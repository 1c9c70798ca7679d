import { writeFile } from 'node:fs/promises'
import { fileURLToPath } from 'node:url'
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker'
import { buildConsole } from '../console/build.ts'
import { buildSandboxes } from '../sandbox/build.ts'
import { WORKFLOW_BUNDLE } from './start-worker.ts'

// Runs after the compiler: bundling here saves every start two seconds. A worker takes only a bundle from its own
// version of the SDK, which is why package.json pins that.
const workflowsPath = fileURLToPath(new URL('../workflows/index.js', import.meta.url))
const [{ code }] = await Promise.all([
  bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('WARN') }),
  buildSandboxes(),
  buildConsole(),
])
await writeFile(WORKFLOW_BUNDLE, code)
