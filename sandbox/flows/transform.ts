import { stop, type TransformOptions, transform } from 'esbuild'
import { messageOf } from '../../domain/errors.ts'

const SERVICE_ENDED = /The service (?:was stopped|is no longer running)/

// esbuild keeps one child for the whole process, so this count is the whole process's too.
let restarts = 0

/** esbuild's `transform`. Once its child has been killed, esbuild fails every call until it is told to start another. */
export async function transformSource(
  source: string,
  options: TransformOptions,
): Promise<{ code: string; map: string }> {
  const before = restarts
  try {
    return await transform(source, options)
  } catch (error) {
    if (!SERVICE_ENDED.test(messageOf(error))) throw error
    // Of the calls that fail together, only the first may stop it: the others would stop the new one.
    if (restarts === before) {
      restarts++
      await stop()
    }
    return transform(source, options)
  }
}
