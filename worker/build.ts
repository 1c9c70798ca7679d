import { buildSandboxes } from '../sandbox/build.ts'

await buildSandboxes()
