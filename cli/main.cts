#!/usr/bin/env node
// Embedded ClickHouse holds a thread of Node's pool for each running query, and the pool's size is fixed when it is
// first used, which loading an ES module does. Hence this one CommonJS file.
process.env.UV_THREADPOOL_SIZE ??= '16'
import('./program.js').then(({ main }) => main(process.argv))
