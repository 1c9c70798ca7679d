import { DAY } from '../../domain/time/zones.ts'
import { RuleResult } from '../framework/result.ts'
import { AbstractRule } from '../framework/rule.ts'
import type { Series } from '../series/series.ts'
import { toMillis } from '../series/time.ts'
import { HOLIDAYS, weekdaysWith } from './calendar.ts'
import {
  classifierOf,
  destinationChannel,
  historyChannel,
  missingReadings,
  sourceChannel,
  withMargins,
  workingSeries,
} from './channels.ts'
import { hasSource } from './control/store.ts'
import { bestEstimate } from './estimation/best-estimate.ts'
import { REACH_DAYS } from './estimation/day-weights.ts'
import { annotateEstimates, buildGrid, collectEstimates, isAmount, without } from './estimation/grid.ts'
import { readRegister } from './registers.ts'
import { declare, type Settings, settingsOf } from './settings.ts'
import { gapFindings, INTERVAL } from './validation/gap-check.ts'
import { report } from './validation/report.ts'
import { findRuns } from './validation/runs.ts'
import { findSpikes, implausibleSpikes } from './validation/spike-check.ts'
import { findOutside, LIMITS } from './validation/values.ts'

type VeeSettings = Settings<typeof StandardVee.parameters>

interface Verdict {
  findings: Record<string, Series<object>>
  /** The findings that are certain enough to replace a reading. The rest are for a person to judge. */
  rejected: Series<unknown>
  /** Whether history could turn a finding into a rejection. */
  hasDoubts: boolean
}

export class StandardVee extends AbstractRule {
  static readonly description = 'Validates the source, estimates what is missing or invalid, and stores the destination'
  static readonly parameters = declare({
    ...LIMITS,
    allow_negative: {
      type: 'boolean',
      required: false,
      description: 'Set it for net flow. By default only a gauge may be negative',
    },
    spike_threshold: { type: 'number', default: 1.8, minimum: 0, description: 'As `threshold` of `spike_check`' },
    spike_factor: {
      type: 'number',
      default: 4,
      minimum: 1,
      description: "A spike is replaced only above this multiple of other days' peaks",
    },
    run_duration: { type: 'duration', default: 'P1D', description: 'The shortest zero run or flat line to annotate' },
    max_gap: { type: 'duration', default: 'P92D', description: 'Longer gaps are left alone' },
    statistic: {
      type: 'string',
      default: 'mean',
      choices: ['mean', 'median'],
      description: '`mean` comes closest to the total; `median` comes closest to each reading, but adds up to less',
    },
    rollover: {
      type: 'number',
      required: false,
      minimum: 0,
      description: 'For a register, the value at which it wraps to zero',
    },
    ...HOLIDAYS,
    ...INTERVAL,
  })

  override async apply(params?: object): Promise<RuleResult> {
    const settings = settingsOf(StandardVee.parameters, params)
    const { interval, statistic } = settings
    const destination = destinationChannel(this)
    if (destination === sourceChannel(this))
      throw new TypeError('standard_vee needs a destination other than its source')
    const { timezone } = this.datasource
    const working = workingSeries(this)
    const channel = (): string => historyChannel(this)
    const around = (margin: number): Promise<Series> =>
      withMargins(this, working, channel(), { before: margin, after: margin })
    const missing = await missingReadings(this, working, { channel, interval })
    const excluded = this.filtered(working)

    // A clean range needs only enough around it to judge its first and last day.
    const [near, far] = [Math.max(toMillis(settings.run_duration), DAY), (REACH_DAYS + 1) * DAY]
    const hasHoles = missing?.empty === false || !excluded.empty
    let known = await around(hasHoles ? far : near)
    let verdict = this.#validate(known, settings)
    if (!hasHoles && (verdict.hasDoubts || !verdict.rejected.empty)) {
      known = await around(far)
      verdict = this.#validate(known, settings)
    }

    const rejected = verdict.rejected.merge(excluded)
    const kept = without(working, rejected)
    const invalid = rejected.empty ? excluded : working.filter((_, time) => rejected.has(time))
    const wanted = missing?.merge(invalid) ?? invalid
    let estimates = wanted
    if (!wanted.empty) {
      const grid = buildGrid(without(known, rejected), wanted, { timezone, isAmount: isAmount(this), interval })
      const { kind } = classifierOf(this, destination)
      const bounds = { min: settings.min ?? (this.#allowsNegative(settings) ? undefined : 0), max: settings.max }
      const options = {
        kind,
        statistic,
        ...bounds,
        maxGap: toMillis(settings.max_gap),
        weekdayOf: weekdaysWith(settings.holidays),
      }
      estimates = collectEstimates(grid, wanted, bestEstimate(grid, options))
    }

    const result = kept.merge(estimates)
    this.storeTimeseries(result, destination, { replace: hasSource(this) })
    annotateEstimates(this, estimates)
    const counts = report(this, { gap: gapFindings(this, missing), ...verdict.findings }).flowMetadataProperties
    const unfilled = wanted.length - estimates.length
    if (unfilled > 0) this.ruleLogger.warning(`${unfilled} readings could not be estimated`)
    return new RuleResult({
      result,
      flowMetadataProperties: { ...counts, estimated_count: estimates.length, missing_count: unfilled },
    })
  }

  #allowsNegative({ allow_negative }: VeeSettings): boolean {
    return allow_negative ?? classifierOf(this, destinationChannel(this)).kind === 'gauge'
  }

  #validate(series: Series, settings: VeeSettings): Verdict {
    const { timezone } = this.datasource
    const { kind } = classifierOf(this, destinationChannel(this))
    const negative = findOutside(series, this.#allowsNegative(settings) ? {} : { min: 0 })
    const limit = findOutside(series, settings)
    const outside = negative.merge(limit)
    if (kind === 'register') {
      const { invalid, drops } = readRegister(without(series, outside), settings.rollover)
      const findings = { negative, limit, register_invalid: invalid, register_drop: drops }
      return { findings, rejected: outside.merge(invalid), hasDoubts: false }
    }
    const search = { atLeast: toMillis(settings.run_duration), tolerance: 0 }
    // A ratio means nothing on a scale such as Celsius.
    const spike = findSpikes(kind === 'gauge' ? series.head(0) : series, timezone, {
      threshold: settings.spike_threshold,
      min_value: 0,
    })
    const runs = {
      zero_run: findRuns(series, { ...search, zeros: true }),
      flat_line: findRuns(series, { ...search, zeros: false }),
    }
    return {
      findings: { negative, limit, spike, ...runs },
      rejected: outside.merge(implausibleSpikes(spike, series, { timezone, factor: settings.spike_factor })),
      hasDoubts: !spike.empty,
    }
  }
}
