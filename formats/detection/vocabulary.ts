import { vocabulary } from '../cells/words.ts'

/** What the words of a heading mean, in the languages of utilities' exports. Entries are as `wordsOf` gives them. */
export const WORDS = Object.freeze({
  time: vocabulary(`time* date* *datum* *stamp ts t day days period* interval* hour* month when utc *zeit* tag monat stunde
    tijd* dag uur maand horodat* heure* jour* mois fecha* hora* dia mes data giorno ora ore mese dato tid* *aika* paiva* pvm
    tunti klo czas godzina dzien cas den ido* kuupaev* laiks laikas tarih saat дата время час *日時* *日付* *年月日* *時刻* 日期 时间 날짜 일자 시간 일시`),
  start:
    vocabulary(`start* begin* from von ab anfang* van vanaf debut inicio inicial desde inizio dal dalle fra fran alk* od
    pocz* algus kezd* nuo начало *開始*`),
  end: vocabulary(`end ends ending ended endtime enddate* endzeit* to until till til bis ende tot eind* fin final hasta fim ate
    fine alle slut* slutt* lopp* paatt* do koniec konec lopp veg* iki he конец *終了*`),
  bookkeeping:
    vocabulary(`revis* creat* updat* modif* receiv* insert* import* export* publish* ingest* load_date* regist*
    erstell* geandert aktualis* install* download* generated processed`),
  year: vocabulary('year yr yyyy jahr jaar annee ano anno ar vuosi rok'),
  month: vocabulary('month mon monat maand mois mes mese maned manad kuukausi miesiac mesic'),
  day: vocabulary('day dd tag dag jour dia giorno paiva dzien den'),
  hour: vocabulary(`hour* hr he h time stunde uhrzeit zeit uur tijd heure hora ora ore timme tid tunti klo godz* hodina period*
    interval* slot sp hh quarter kwartier ptu isp cuarto quarto viertelstunde`),
  minute: vocabulary('minute* min minuut minuto minut'),
  calendar:
    /^(?:year|month|day|week|weekday|day of (?:week|year)|dow|hour|minute|jahr|monat|tag|woche|jaar|maand|annee|mois|ano|anno|mes|mese|rok|miesiac|mesic|leto|mesec|vuosi|kuukausi|wochentag|dst|fold|.*(?:offset|time ?zone|sommerzeit|verano).*)$/,
  length: vocabulary(
    'resol* duration dauer duree duracion length lange pas step interval* granularity oplos* opplos* upplos*',
  ),
  point:
    vocabulary(`datasource data_source ean* mpan* mprn mpxn mirn nmi icp esi* cups pod pdr pdl prm pce cpe cui ppe gsrn eic
    *zahlpunkt* zp kod_pp zaehlpunkt* messpunkt* malo* melo* *lokation* meter*_point* usage_point* service_point* supply_point*
    aansluit* malepunkt* maalepunkt* matpunkt* anlaggning* mittauspiste* kayttopaik* punkt_poboru mootepunkt*`),
  meter:
    vocabulary(`meter meter_(?:id|no|nr|num*) meterid serial* seriennummer zahler zahlern* zaehler zaehlern* compteur
    contador contatore matricola maler malern* matare mittari licznik* device* gerat* sensor* entity* statistic_id lclid asset`),
  place:
    vocabulary(`id identifi* site* building* house* home* premise* facility location plant station account* customer* client*
    participant* tenant flat apartment kunde* anlage* gebaude* objekt* klant* vertrag* contract* contrat* nis`),
  channel:
    vocabulary(`channel* kanal* canal* kanaal register* telwerk obis* direction* richtung *richtung richting sens metric
    parameter variable measurand read_type suffix`),
  direction:
    vocabulary(`consum* conso usage import* export* deliver* receiv* offtake inject* generat* produ* surplus feed_in
    afname *levering verbruik *verbrauch *bezug *einspeis* erzeug* soutirage prelie* immiss* forbru* kulutus tuotanto pobor
    pobran* oddan* odber dodavka`),
  unit: vocabulary(
    'unit units uom *einheit eenheid unite unidad* unita enhed enhet yksikko* jednostka jednotka uhik egyseg',
  ),
  quality:
    vocabulary(`*status* quality* qualit* kwaliteit kvalit* laatu estado stato statut etat calidad flag* valid* estim*
    method* metodo* nature real_estimado`),
  amount:
    vocabulary(`*value* val *wert *werte *waarde valeur* valor* vaerdi verdi varde arvo wartosc hodnota ertek volum*
    quantit* qty amount *menge* maara maengde mangd energ* consum* conso usage use used *verbrauch* *verbruik* forbru* kulutus
    zuzycie spotreba fogyaszt* tarbimine import* export* deliver* receiv* offtake inject* generat* produ* *bezug *einspeis*
    erzeug* afname *levering load demand power *leistung* vermogen puissance potenc* potenz* reading* read *stand index solar pv
    gas water wasser heat electric* strom yield ertrag net grid battery`),
  money:
    vocabulary(`cost* price* charge charges tariff_rate rate vat tax bill fee *kosten* *preis* betrag prijs bedrag prix cout
    montant precio coste importe preco custo prezzo costo pris* kostnad* hinta cena koszt* eur euro usd gbp chf sek nok dkk pence`),
  fact: vocabulary(`postcode post_code zip* plz lat latitude lon lng longitude capacity multiplier *faktor (?<!power )factor constant
    caloric calorific brennwert zustandszahl coefficient version row line lfd number_of count code type *typ tyyppi tipo sequence
    vraisemblance`),
  extreme: vocabulary('max* min minim* peak spitze* hochst* piek* pointe pmax'),
})

/** Words that say in which tariff period a row falls. */
export const TARIFF_PATTERN = String.raw`(?i)[ _-]*\b(?:day|night|dag|nacht|jour|nuit|(?:off|on|mid)[ -]?peak|peak|shoulder|piek|dal|HT|NT|HP|HC)\b`
