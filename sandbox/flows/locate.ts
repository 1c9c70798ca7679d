import { LEAST_UPPER_BOUND, originalPositionFor, TraceMap } from '@jridgewell/trace-mapping'
import type { Origin } from '../../rules/framework/effects.ts'
import type { RuleModule } from './modules.ts'
import { fileNameOf } from './protocol.ts'

const FRAME = /(rule:[^\s:]+):(\d+):(\d+)/g

/** `rule scale, line 7`: the innermost place of `origin` in an author's own source. */
export function locate({ rule, stack }: Origin, modules: readonly RuleModule[]): string {
  for (const [, file, line, column] of stack.matchAll(FRAME)) {
    const module = modules.find(({ id }) => fileNameOf(id) === file)
    // The child's wrapper takes the first line.
    const generated = { line: Number(line) - 1, column: Math.max(Number(column) - 1, 0) }
    if (!module || generated.line < 1) continue
    const map = new TraceMap(module.sourceMap)
    const found =
      originalPositionFor(map, generated).line ??
      originalPositionFor(map, { ...generated, bias: LEAST_UPPER_BOUND }).line
    if (found !== null) return `rule ${module.id}, line ${found}${module.id === rule ? '' : ` (used by rule ${rule})`}`
  }
  return `rule ${rule}`
}
