import { ESTIMATED, INCOMPLETE, MEASURED } from '../../domain/readings/readings.ts'
import { vocabulary, wordsOf } from './words.ts'

/** The source says that it has no reading, whatever stands in the value's place. */
export const MISSING = 3

const MEANINGS: readonly (readonly [RegExp, number])[] = [
  [/^(?:e|s|f|est|l2|l3|a01|a03|56|21|[efs][1-7]\d)$/, ESTIMATED],
  [/^(?:|a|r|m|w|ok|val|l1|a04|a06|e01|d01|36|127|136)$/, MEASURED],
  [/^(?:a02|46)$/, MISSING],
  [/^a05$/, INCOMPLETE],
  [vocabulary('(?:not|non|no)_estim*'), MEASURED],
  [
    vocabulary(`missing no_data not_available unavailable fehl* kein_wert manquant* ontbre* geen_gegevens mangl* saknas
      puuttu* brak chyb* mancant* sin_datos`),
    MISSING,
  ],
  [vocabulary('incomplete partial unvollstandig* onvolledig* incomplet* ufullstendig ufuldstaendig'), INCOMPLETE],
  [
    vocabulary(`estim* substitut* interpol* calculated derived forecast provisional uncertain invalid ersatz* geschatzt*
      geschaetzt* schatz* berechnet* rechnerisch* vorlaufig* geschat* voorlopig* reconstitu* stimat* ricostruit* arvio*
      epavarma beregn* berakn* uppskatt* anslaet stipulert szac* odhad* nahrad* becsult`),
    ESTIMATED,
  ],
  [
    vocabulary(`measured actual real* read valid* good ok verified final brut gemessen* wahr* gultig* abgelesen gevalideerd
      gemeten uitgelezen gelezen reel* mesur* lu medid* effettiv* rilevat* mitattu malt uppmatt avlest rzeczywist*
      namer* platn* no_consumption geen_verbruik`),
    MEASURED,
  ],
]

/** The quality that a status word or a market's code stands for. */
export function qualityOf(text: string): number | undefined {
  const words = wordsOf(text)
  return MEANINGS.find(([pattern]) => pattern.test(words))?.[1]
}
