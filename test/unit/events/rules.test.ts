import fc from 'fast-check'
import { afterAll, beforeEach, describe, expect, test } from 'vitest'
import { BUILT_IN_MODULES } from '../../../domain/events/definitions.ts'
import { Lua } from './lua.ts'

const lua = new Lua()
beforeEach(async () => {
  await lua.load({})
  lua.variables.clear()
})
afterAll(() => lua.runner.close())

describe('payloads', () => {
  const echo = { echo: 'function rule() gwaPublish("out", gwaData) end' }

  test('any JSON comes back as it went in', async () => {
    await lua.load(echo)
    const texts = fc
      .sample(fc.json({ stringUnit: 'binary' }), { seed: 8, numRuns: 500 })
      .map((text) => text.replace(/(?<![\de])-0(?![\d.])/g, '0'))
    const spaced = texts.map((text) => JSON.stringify(JSON.parse(text), null, '\t'))
    expect((await lua.send('echo', ...texts, ...spaced)).values).toEqual(
      [...texts, ...texts].map((text) => JSON.parse(text)),
    )
  })

  test('integers keep all 64 bits, and floats stay floats', async () => {
    await lua.load(echo)
    const text = '[9007199254740993,-9223372036854775807,2.0,0.1,1e+21,[],{},null,"a\\u0000b"]'
    expect((await lua.send('echo', text, '"\\ud83d\\ude00\\u00e9\\/"')).outputs).toEqual([
      ['out', text],
      ['out', '"😀é/"'],
    ])
  })

  test('what is not JSON reaches the rule as a string', async () => {
    await lua.load(echo)
    const texts = [
      '',
      ' ',
      'on',
      '{"a":',
      '{"a":1,}',
      '[1,]',
      '01',
      '1.',
      '1.e3',
      '-',
      '0x10',
      '1 2',
      '"a',
      '"\\x"',
      '"\\u12"',
      '"\n"',
      'nul',
      "{'a':1}",
      '{"a" 1}',
      '[1}',
      '12:30',
      '['.repeat(100_000),
    ]
    expect((await lua.send('echo', ...texts)).values).toEqual(texts)
    await lua.load({ r: 'function rule() gwaPublish("out", { gwaData:byte(1, -1) }) end' })
    expect((await lua.take([['MQTT', 'r', '\xff\0\x80']])).values).toEqual([[255, 0, 128]])
  })
})

describe('the library', () => {
  test.each([
    ['math.pow(2, 10)', 1024],
    [
      '{ { math.frexp(8) }, { math.frexp(-0.1875) }, { math.frexp(0) } }',
      [
        [0.5, 4],
        [-0.75, -2],
        [0, 0],
      ],
    ],
    [
      '{ bit32.band(-1, 12, 6), bit32.bor(1, 4), bit32.bxor(5, 1), bit32.bnot(1), bit32.btest(1, 2) }',
      [4, 5, 4, 0xfffffffe, false],
    ],
    [
      '{ bit32.lshift(3, 31), bit32.rshift(-1, 28), bit32.arshift(-16, 2), bit32.arshift(-1, 40), bit32.arshift(16, 2) }',
      [0x80000000, 15, 0xfffffffc, 0xffffffff, 4],
    ],
    [
      '{ bit32.lrotate(0x12345678, 4), bit32.rrotate(0x12345678, 4), bit32.extract(0xABCD, 4, 8), bit32.replace(0xABCD, 0x112, 4, 8) }',
      [0x23456781, 0x81234567, 0xbc, 0xa12d],
    ],
    [
      '{ gwaExtractFromTopic(0), gwaExtractFromTopic(1) == nil, gwaTrigger, GWA_SB, GWA_NB }',
      ['r', true, 'MQTT', 'v1/sb', 'v1/nb'],
    ],
    [
      '(function() local names = {} for name in pairs(package.loaded) do table.insert(names, name) end table.sort(names) return names end)()',
      BUILT_IN_MODULES,
    ],
    ['gwaJsonToString({ b = { 1, 2.5 }, a = GWA_JSON_NULL })', '{"a":null,"b":[1,2.5]}'],
    ['{ math.type(gwaGetTimestamp()), math.abs(gwaGetTimestamp() // 1000 - os.time()) <= 1 }', ['integer', true]],
    ['os.date("%Y-%m-%d %H:%M %z", 1719828000)', '2024-07-01 10:00 +0000'],
    [
      '{ type(io), type(debug), type(os.execute), type(os.getenv), type(os.exit), type(dofile), type(string.dump), type(package.loadlib) }',
      new Array(8).fill('nil'),
    ],
    ['select(2, load("\\27Lua"))', expect.stringContaining('binary chunk')],
    ['require("io")', expect.stringContaining("r:1: module 'io' not found")],
    ['setmetatable({}, { __gc = print })', 'ERROR r:1: __gc is not available in rules'],
    ['gwaPublish("a/+", 1)', 'ERROR r:1: the topic "a/+" must not hold the wildcards "+" and "#"'],
    ['gwaPublishMeasurement(GWA_SB, nil, "x", 1, 1)', 'ERROR r:1: deviceId must be a string, not nil'],
    [
      'gwaPublishMeasurement(GWA_SB, "d", "x", nil, 1)',
      'ERROR r:1: timestamp must be milliseconds since 1970, not nil',
    ],
    ['{ print }', 'ERROR a function cannot be written as JSON'],
    ['gwaFFT({ 1, 2 }, "Kaiser", "None")', 'ERROR r:1: the window "Kaiser" is not Rectangular, Hamming or Hann'],
  ])('%s', async (expression, expected) => {
    expect(await lua.evaluate(expression)).toEqual(expected)
  })

  test("os.date and os.time keep to the rule's zone", async () => {
    const expression =
      '{ os.date("%H:%M %z", 1719828000), os.date("!*t", 1719828000).hour, os.time({ year = 2024, month = 1, day = 1, hour = 1 }) }'
    expect(await lua.evaluate(expression, { timezone: 'Europe/Berlin' })).toEqual([
      '12:00 +0200',
      10,
      Date.UTC(2024, 0, 1) / 1000,
    ])
  })

  test("lines below the rule's severity are left out", async () => {
    const source =
      'function rule() gwaLogTrace(1) gwaLogDebug(2) gwaLogInfo(3) gwaLogWarning(4) gwaLogError(5) gwaLogCritical(6) print("a", nil) end'
    await lua.load({ quiet: { source, rule_log_severity: 'ERROR' }, loud: { source, rule_log_severity: 'TRACE' } })
    expect((await lua.send('quiet', '')).logs).toEqual(['ERROR 5', 'CRITICAL 6'])
    expect((await lua.send('loud', '')).logs).toEqual([
      'TRACE 1',
      'DEBUG 2',
      'INFO 3',
      'WARNING 4',
      'ERROR 5',
      'CRITICAL 6',
      'INFO a\tnil',
    ])
  })

  test('business parameters are found by name, group and section, and false is a value', async () => {
    const parameters = { off: false, g: { n: 2, s: { n: 3 } } }
    const source = `function rule()
      gwaLoadBusinessParams().g.n = 99
      gwaPublish("out", { gwaLoadBusinessParam("off", true), gwaLoadBusinessParam("g", "n", 0), gwaLoadBusinessParam("g", "s", "n", 0),
        gwaLoadBusinessParam("g", "n", "x", 7), gwaLoadBusinessParam("g", "x", nil) == nil, gwaIsBusinessParamSet("g", "s", "n"),
        gwaIsBusinessParamSet("constructor"), gwaLoadBusinessParams() })
    end`
    await lua.load({ r: source }, { parameters })
    expect((await lua.send('r', '')).values).toEqual([[false, 2, 3, 7, true, true, false, parameters]])
  })

  test('a rule starts afresh when a module that it requires changes, and no other does', async () => {
    const counting = (step) => ({
      version: 0,
      source: `local n = 0 function rule() n = n + ${step} gwaPublish("out", n) end`,
    })
    const rules = { user: counting('require("step").size'), other: counting(1) }
    const round = async (size) => {
      await lua.load(rules, { modules: { 'lib.step': `return { size = ${size} }` } })
      return [(await lua.send('user', '')).values[0], (await lua.send('other', '')).values[0]]
    }
    expect([await round(10), await round(10), await round(5)]).toEqual([
      [10, 1],
      [20, 2],
      [5, 3],
    ])
  })

  test('a rule reads only its own cached topics, of either kind', async () => {
    const source = 'function rule() gwaPublish("out", { gwaLoadCachedTopic("c/1"), gwaLoadCachedTopic("q") }) end'
    await lua.load({ own: { source, 'cached-topics': { 'on-publish': ['c/+'], 'on-pmq': ['q'] } }, other: source })
    const events = [
      ['MQTT', 'own', ''],
      ['MQTT', 'c/1', '1'],
      ['MQTT', 'c/1', '2'],
      ['PMQ', 'q', '3'],
      ['MQTT', 'q', '4'],
      ['PMQ', 'own', ''],
      ['MQTT', 'own', ''],
      ['MQTT', 'other', ''],
    ]
    expect((await lua.take(events)).values).toEqual([
      [null, null],
      [2, 3],
      [null, null],
    ])
  })

  test('persistent variables come back exactly, whatever JSON would do to them', async () => {
    const source = `gwaDeclarePersistent("v", nil)
      gwaDeclarePersistent("emptied", "initial")
      function rule()
        if gwaData == "set" then
          v, emptied = { [7] = 1.0, ["7"] = math.maxinteger, [true] = "\\255", ["$float"] = { 1 / 0, 0 / 0, GWA_JSON_NULL } }, nil
        else
          local list = v["$float"]
          gwaPublish("out", { math.type(v[7]), v["7"] == math.maxinteger, v[true] == "\\255", list[1] == math.huge,
            list[2] ~= list[2], list[3] == GWA_JSON_NULL, emptied == nil })
        end
      end`
    await lua.load({ r: source })
    await lua.send('r', 'set')
    await lua.load({})
    await lua.load({ r: source })
    expect((await lua.send('r', 'get')).values).toEqual([['float', true, true, true, true, true, true]])
  })
})

describe('Fourier transforms, against a direct DFT', () => {
  const WINDOWS = { Rectangular: [1, 0], Hamming: [0.54, 0.46], Hann: [0.5, 0.5] }
  const sizeOf = (length) => (length <= 2 ? 2 : 2 * sizeOf(Math.ceil(length / 2)))
  const dft = (signal, sign, divisor) => {
    const size = sizeOf(signal.length)
    const part = (wave) =>
      Array.from(
        { length: size / 2 },
        (_, k) => signal.reduce((sum, x, n) => sum + x * wave((sign * 2 * Math.PI * k * n) / size), 0) / divisor,
      )
    return [part(Math.cos), part(Math.sin)]
  }
  const close = (values) => values.map((value) => expect.closeTo(value, 8))

  test.each([2, 5, 64, 100])('%i samples', async (length) => {
    const signal = Array.from({ length }, (_, n) => Math.sin(n * n + 1) * 10 + 1)
    const size = sizeOf(length)
    for (const [window, [a, b]] of Object.entries(WINDOWS)) {
      const windowed = signal.map((x, n) => x * (a - b * Math.cos((2 * Math.PI * n) / (length - 1))))
      for (const [normalization, divisor] of Object.entries({ None: 1, Unitary: Math.sqrt(size), Standard: size })) {
        const [real, imaginary] = dft(windowed, -1, divisor)
        const call = `gwaFFT(gwaData, "${window}", "${normalization}"`
        expect(await lua.evaluate(`{ ${call}), ${call}, false) }`, {}, signal)).toEqual([
          close(real.map((x, k) => Math.hypot(x, imaginary[k]))),
          close([...real, ...imaginary]),
        ])
      }
    }
    const [real, imaginary] = dft(signal, 1, size)
    expect(await lua.evaluate('{ gwaIFFT(gwaData), gwaIFFT(gwaData, true) }', {}, signal)).toEqual([
      close(real),
      close([...real, ...imaginary]),
    ])
  })
})

describe('a rule that goes wrong', () => {
  const bystander = {
    max_exec_time: 50,
    triggers: { 'on-publish': ['r'] },
    source: 'gwaDeclarePersistent("n", 0) function rule() n = n + 1 gwaPublish("seen", n) end',
  }

  test.each([
    ['loops', 'while true do end', 'max_exec_time of 50 ms'],
    ['catches its own stop', 'while true do pcall(function() while true do end end) end', 'max_exec_time of 50 ms'],
    [
      'loops in coroutines',
      'while true do coroutine.resume(coroutine.create(function() while true do end end)) end',
      'max_exec_time',
    ],
    ['is stuck in a pattern', '("a"):rep(100):find(("a-"):rep(20) .. "b")', 'had to be killed'],
    ['takes too much memory', 'local text = ("x"):rep(1 << 30)', 'more than 64 MB'],
    ['keeps what cannot be saved', 'gwaDeclarePersistent("f", print)', 'cannot be saved: a function'],
    ['triggers itself', 'gwaPublish("again", "bad")', 'triggers itself in an endless loop (r → r) on "again"'],
    ['triggers itself twice over', 'gwaPublish("again", "bad") gwaPublish("again", "bad")', 'endless loop'],
  ])('is stopped, and no other suffers, if it %s', async (_, body, reason) => {
    const source = `function rule() if gwaData == "bad" then do ${body} end end end`
    await lua.load({ bystander, r: { source, max_exec_time: 50, triggers: { 'on-publish': ['r', 'again'] } } })
    const { stopped, outputs } = await lua.send('r', 'good', 'bad', 'good')
    expect(stopped).toEqual({ r: expect.stringContaining(reason) })
    expect(outputs.filter(([topic]) => topic === 'seen').map(([, n]) => n)).toEqual(['1', '2', '3'])
  })

  test('only a rule that is part of a loop is blamed for it, and a loop that ends is none', async () => {
    const relay = (to) => `function rule() if gwaData > 0 then gwaPublish("${to}", gwaData - 1) end end`
    await lua.load({
      a: relay('b'),
      b: relay('a'),
      _watcher: { source: relay('seen'), triggers: { 'on-publish': ['a', 'b'] } },
    })
    expect((await lua.send('a', '99')).stopped).toEqual({})
    expect((await lua.send('a', '1000000')).stopped).toEqual({
      a: 'it triggers itself in an endless loop (a → b → a) on "a": the limit is 100 deep, or 10000 messages',
    })
  })

  test('an error is logged with its line, and the rule goes on', async () => {
    await lua.load({
      r: 'local function deeper() return 1 + deeper() end\nfunction rule()\n if gwaData == 0 then deeper() end gwaPublish("out", gwaData.value)\nend',
    })
    const { logs, values } = await lua.send('r', '5', '0', '{"value":1}')
    expect(logs).toEqual([
      expect.stringMatching(/^ERROR r:3: attempt to index a number/),
      expect.stringMatching(/stack overflow/),
    ])
    expect(values).toEqual([1])
  })
})
