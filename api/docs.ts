import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import type { OpenAPIHono } from '@hono/zod-openapi'
import { readManifest } from './manifest.ts'

const require = createRequire(import.meta.url)

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Meterloom API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/docs/swagger-ui.css">
<div id="docs"></div>
<script src="/docs/swagger-ui-bundle.js"></script>
<script>SwaggerUIBundle({ url: '/openapi.json', dom_id: '#docs', validatorUrl: null })</script>
</html>`

const ASSETS = { 'swagger-ui.css': 'text/css', 'swagger-ui-bundle.js': 'text/javascript' }

/** The OpenAPI document and a page that shows it, both without a key. */
export function addDocsRoutes(app: OpenAPIHono): void {
  const { version, description } = readManifest()
  app.openAPIRegistry.registerComponent('securitySchemes', 'key', { type: 'http', scheme: 'bearer' })
  let document: string | undefined
  app.get('/openapi.json', (context) => {
    document ??= JSON.stringify(
      app.getOpenAPI31Document({ openapi: '3.1.0', info: { title: 'Meterloom', version, description } }),
    )
    return context.body(document, 200, { 'Content-Type': 'application/json' })
  })
  app.get('/docs', (context) => context.html(PAGE))
  for (const [name, type] of Object.entries(ASSETS)) {
    app.get(`/docs/${name}`, async (context) =>
      context.body(await readFile(require.resolve(`swagger-ui-dist/${name}`), 'utf8'), 200, {
        'Content-Type': `${type}; charset=utf-8`,
      }),
    )
  }
}
