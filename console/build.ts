import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { ASSET_FOLDER } from './assets.ts'

/** Bundles the browser's script and styles, uPlot included. It runs from dist/, and reads the sources. */
export async function buildConsole(): Promise<void> {
  const source = (name: string): string => fileURLToPath(new URL(`../../console/browser/${name}`, import.meta.url))
  await build({
    entryPoints: [source('main.ts'), source('styles/main.css'), source('logo.svg')],
    entryNames: '[name]',
    outdir: fileURLToPath(ASSET_FOLDER),
    loader: { '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
  })
}
