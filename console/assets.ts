import { readFile } from 'node:fs/promises'
import type { Hono } from 'hono'
import { etag } from 'hono/etag'

export const ASSET_FOLDER = new URL('./assets/', import.meta.url)

const TYPES = { 'main.js': 'text/javascript', 'main.css': 'text/css', 'logo.svg': 'image/svg+xml' }

export function addAssets(app: Hono): void {
  for (const [name, type] of Object.entries(TYPES)) {
    app.get(`/console/${name}`, etag(), async (context) =>
      context.body(await readFile(new URL(name, ASSET_FOLDER), 'utf8'), 200, {
        'Content-Type': `${type}; charset=utf-8`,
        'Cache-Control': 'no-cache',
      }),
    )
  }
}
