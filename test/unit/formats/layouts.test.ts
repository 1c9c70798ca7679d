import { describe, expect, test } from 'vitest'
import { lines, read, refusal } from './read.ts'

const pad = (number: number) => String(number).padStart(2, '0')

/** One made-up day, 15 January 2024, hour by hour, in the spellings that layouts need. */
const HOURS = Array.from({ length: 24 }, (_, h) => {
  const value = [0.25, 1.5, 0.75, 2.25, 0.5][h % 5]
  const next = h === 23 ? '16' : '15'
  return {
    h,
    value,
    v: String(value),
    c: String(value).replace('.', ','),
    s: `${pad(h)}:00`,
    e: `${pad((h + 1) % 24)}:00`,
    e24: `${pad(h + 1)}:00`,
    us: `${h % 12 || 12}:00 ${h < 12 ? 'AM' : 'PM'}`,
    next,
    utc: new Date(Date.UTC(2024, 0, 14, 23 + h)).toISOString().replace('.000', ''),
    utcEnd: new Date(Date.UTC(2024, 0, 15, h)).toISOString().replace('.000', ''),
    epoch: Date.UTC(2024, 0, 14, 23 + h) / 1000,
  }
})
type Hour = (typeof HOURS)[number]

const table = (head: string | string[], row: (hour: Hour) => string, ...foot: string[]) =>
  lines(...[head].flat(), ...HOURS.map(row), ...foot)
const across = (cell: (hour: Hour) => string, separator = ',') => HOURS.map(cell).join(separator)
const json = (wrap: (rows: unknown[]) => unknown, row: (hour: Hour) => unknown) =>
  JSON.stringify(wrap(HOURS.map(row)), null, 1)

/** Each reads, in Europe/Berlin, as that day in its first series; the object is what else the series must say. */
const LAYOUTS: Record<string, [string, object?]> = {
  'British supplier, with costs and leading spaces': [
    table(
      'Consumption (kwh), Estimated Cost Inc. Tax (p), Start, End',
      (x) => `${x.v}, 12.3, 2024-01-15T${x.s}:00+01:00, 2024-01-${x.next}T${x.e}:00+01:00`,
    ),
    { channel: 'Consumption', unit: 'kWh' },
  ],
  'Irish network, newest first, average kW at the end': [
    lines(
      'MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time',
      ...HOURS.map(
        (x) => `10012345678,000000000024049722,${x.v},Active Import Interval (kW),${x.next}-01-2024 ${x.e}`,
      ).reverse(),
    ),
    { datasource: '10012345678', channel: 'Active Import Interval', unit: 'kWh' },
  ],
  'Danish hub': [
    table(
      'MålepunktsID;Fra_dato;Til_dato;Mængde;Måleenhed;Kvalitet;Type',
      (x) => `571313100000000001;15-01-2024 ${x.s}:00;${x.next}-01-2024 ${x.e}:00;${x.c};KWH;Målt;Tidsserie`,
    ),
    { datasource: '571313100000000001', unit: 'kWh' },
  ],
  'Norwegian hub': [
    table('Fra;Til;KWH 60 Forbruk;Kvalitet', (x) => `15.01.2024 ${x.s};${x.next}.01.2024 ${x.e};${x.c};Avlest`),
    { unit: 'kWh' },
  ],
  'Swedish, with a total at the foot': [
    table(
      ['Anläggnings-ID: 735999100000000001', '', 'Datum;Förbrukning (kWh)'],
      (x) => `2024-01-15 ${x.s};${x.c}`,
      'Summa;25,75',
    ),
    { datasource: '735999100000000001' },
  ],
  'Estonian, with titles': [
    table(
      ['EIC;38ZEE-00000001-A', 'Periood;15.01.2024 - 15.01.2024', '', 'Algusaeg;Lõppaeg;Tarbimine (kWh)'],
      (x) => `15.01.2024 ${x.s};${x.next}.01.2024 ${x.e};${x.c}`,
    ),
    { datasource: '38ZEE-00000001-A' },
  ],
  'Polish, hours to 24:00 after the date': [
    table('Data; Wartość kWh;Rodzaj', (x) => `2024-01-15 ${x.h + 1}:00;${x.c};pobór`),
    { unit: 'kWh' },
  ],
  'Czech, power at the end with a status': [
    table(
      '"Datum";"+A/12345678 [kW]";"Status";',
      (x) => `"${x.h === 23 ? '15.01.2024 24:00' : `15.01.2024 ${x.e}`}:00";"${x.c}";"naměřená data OK";`,
    ),
    { unit: 'kWh' },
  ],
  'Hungarian, dotted year first': [
    table('Dátum/Idő;Érték;Mértékegység', (x) => `2024.01.15. ${x.s};${x.c};kWh`),
    { unit: 'kWh' },
  ],
  'Slovenian, with an OBIS column': [
    table('Merilno mesto,Časovna značka,OBIS,Vrednost', (x) => `3-12345,2024-01-15T${x.s}:00,1-0:1.29.0,${x.v}`),
    { channel: '1-0:1.29.0' },
  ],
  'Austrian, end stamps named in the heading': [
    table(
      'Ende Ablesezeitraum;Messintervall;Abrechnungsmaßeinheit;Verbrauch',
      (x) => `2024-01-${x.next}T${x.e}+01:00;H;KWH;${x.c}`,
    ),
    { unit: 'kWh' },
  ],
  'Austrian, energy beside power': [
    table(
      'Datum von;Datum bis;Energiemenge in kWh;Leistung in kW;Ersatzwert',
      (x) => `15.01.2024 ${x.s};${x.next}.01.2024 ${x.e};${x.c};${x.c};`,
    ),
    { channel: 'Energiemenge', unit: 'kWh' },
  ],
  'German load profile, the day closed by 00:00': [
    table(
      ['Lastgang', 'Zählpunkt:;DE0001234567890000000000000012345', 'Einheit:;kW', '', 'Datum;Uhrzeit;Wert;Status'],
      (x) => `15.01.2024;${x.e};${x.c};W`,
    ),
    { datasource: 'DE0001234567890000000000000012345', unit: 'kWh' },
  ],
  'German, with a row of units': [
    table(['Datum;Zeit;Bezug;Status', ';;kWh;'], (x) => `15.01.24;${x.s};${x.c};`),
    { channel: 'Bezug', unit: 'kWh' },
  ],
  'German, weekday and a range of hours': [
    table('Tag;Zeitraum;Verbrauch [kWh]', (x) => `Mo, 15.01.2024;${x.s} - ${x.e};${x.c}`),
  ],
  'Swiss, apostrophes and a summary above': [
    table(
      ['Zeitraum;15.01.2024;16.01.2024', "Total;1'025.75", 'Zeitstempel;Bezug (kWh)'],
      (x) => `15.01.2024 ${x.s};${x.v}`,
    ),
  ],
  'Dutch, an id column and import beside export': [
    table(
      'EAN,Datum,Tijd,Levering (kWh),Teruglevering (kWh)',
      (x) => `871687120000000001,15-01-2024,${x.s},"${x.c}","0,1"`,
    ),
    { datasource: '871687120000000001', channel: 'Levering' },
  ],
  'French, start and end with a unit cell': [
    table(
      'Identifiant PRM;Date de début;Date de fin;Grandeur physique;Unité;Horodate;Valeur;Pas',
      (x) =>
        `09876543210123;2024-01-15 00:00:00;2024-01-16 00:00:00;PA;W;2024-01-${x.next} ${x.e}:00;${x.value * 1000};PT60M`,
    ),
    { datasource: '09876543210123', unit: 'kWh' },
  ],
  'French, hours written with h': [table('Date;Heure;Consommation (kWh)', (x) => `15/01/2024;${pad(x.h)}h00;${x.c}`)],
  'Québécois, with the temperature': [
    table(
      'Contrat;Date et heure;kWh;Code de consommation;Température moyenne (°C);Code de température',
      (x) => `0312345678;2024-01-15 ${x.s}:00;${x.c};R;-${x.h % 7};R`,
    ),
    { datasource: '0312345678', unit: 'kWh' },
  ],
  'Spanish, hour numbers and several energies': [
    table(
      'CUPS;Fecha;Hora;AE_kWh;AS_KWh;REAL/ESTIMADO',
      (x) => `ES0031000000000001AB0F;15/01/2024;${x.h + 1};${x.c};0,000;R`,
    ),
    { channel: 'AE', unit: 'kWh' },
  ],
  'Spanish, end stamps with a summer flag': [
    table(
      'CUPS;FECHA-HORA;INV / VER;PERIODO TARIFARIO;CONSUMO Wh;GENERACION Wh',
      (x) => `ES0021000000000001AB;2024/01/${x.next} ${x.e};0;${x.h < 8 ? 'Valle' : 'Punta'};${x.v};0`,
    ),
    { channel: 'CONSUMO', unit: 'Wh' },
  ],
  'Italian, compact dates and clocks': [
    table('POD;DATA;ORA;ATTIVA_KWH', (x) => `IT001E12345678;20240115;${pad(x.h)}0000;${x.c}`),
    { datasource: 'IT001E12345678' },
  ],
  'Finnish, clocks with a dot': [table('Päivämäärä;Klo;Kulutus (kWh)', (x) => `15.1.2024;${x.h}.00;${x.c}`)],
  Japanese: [table('年月日,時刻,使用量(kWh)', (x) => `2024/1/15,${x.h}:00,${x.v}`), { unit: 'kWh' }],
  'Californian, a duration column under many titles': [
    table(
      [
        'Name,A CUSTOMER',
        'Account Number,1234567890',
        'Meter Number,05551234',
        'Reading Start,1/15/2024 00:00',
        'Reading End,1/15/2024 23:00',
        'Total Usage,25.75',
        'UOM,kWh',
        '',
        'Meter Number,Date,Start Time,Duration,Consumption,Generation,Net',
      ],
      (x) => `"05551234","1/15/2024","${x.us}","60","${x.v}","","${x.v}"`,
    ),
    { datasource: '05551234', channel: 'Consumption', unit: 'kWh' },
  ],
  'American, a units column and inclusive ends': [
    table(
      'TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES',
      (x) =>
        `Electric usage,2024-01-15,${x.s},${pad(x.h)}:59,${x.v},kWh,$0.10,${x.h === 3 ? '* This data was estimated' : ''}`,
    ),
    { unit: 'kWh', estimated: 1 },
  ],
  'American, hour ending': [
    table('Account,Date,Hour Ending,kWh', (x) => `100200,01/15/2024,${x.h + 1},${x.v}`),
    { datasource: '100200' },
  ],
  'American, a range with months in words': [
    table(
      'Usage period,Usage (kWh)',
      (x) => `"Jan 15, 2024 ${x.us} - Jan ${x.next}, 2024 ${HOURS[(x.h + 1) % 24].us}",${x.v}`,
    ),
  ],
  'American, one row per day with a total': [
    lines(
      `Account Number,Meter Number,Date,${across((x) => HOURS[(x.h + 1) % 24].us)},Total`,
      `100200,55501,1/15/2024,${across((x) => x.v)},25.75`,
    ),
    { datasource: '55501' },
  ],
  'Canadian, one row per day with prose headings': [
    lines(
      `Reading Date,${across((x) => `${HOURS[(x.h + 1) % 24].us.replace(':00', '').toLowerCase()} kWh Usage`)},Total On-Peak kWh Usage`,
      `2024-01-15,${across((x) => x.v)},9`,
    ),
    { unit: 'kWh' },
  ],
  'Australian retailer': [
    table(
      'AccountNumber,NMI,DeviceNumber,DeviceType,RegisterCode,RateTypeDescription,StartDate,EndDate,ProfileReadValue,RegisterReadValue,QualityFlag',
      (x) =>
        `7000001,41020000001,700123,COMMS4D,12345#E1,Generalusage,15/01/2024 ${x.us.replace(' ', ':00 ')},15/01/2024 ${x.us.replace(':00 ', ':59:59 ')},${x.v},0,A`,
    ),
    { datasource: '41020000001' },
  ],
  'Australian network, one row per day and direction': [
    lines(
      `NMI,METER SERIAL NUMBER,CON/GEN,DATE,ESTIMATED?,${across((x) => `${x.s} - ${x.e}`)}`,
      `6001000001,123456,Consumption,15/01/2024,No,${across((x) => x.v)}`,
      `6001000001,123456,Generation,15/01/2024,No,${across(() => '0')}`,
    ),
    { datasource: '6001000001', channel: 'Consumption' },
  ],
  'research set, categories in codes': [
    lines(
      'Solar home data. Read the notes first.',
      `Customer,Generator Capacity,Postcode,Consumption Category,date,${across((x) => `${(x.h + 1) % 24}:00`)},Row Quality`,
      ...['1,3.78,2076,GC', '1,3.78,2076,GG', '2,1.62,2486,GC'].map((key) => `${key},15-Jan-24,${across((x) => x.v)},`),
    ),
    { datasource: '1', channel: 'GC' },
  ],
  'numbered hours across': [
    lines(`Site;Date;${across((x) => `H${x.h + 1}`, ';')};H25`, `A7;15.01.2024;${across((x) => x.c, ';')};`),
    { datasource: 'A7' },
  ],
  'days across': [table('Time,15/01/2024,16/01/2024', (x) => `${x.s},${x.v},`)],
  'meters down and times across': [
    lines(`Meter,${across((x) => x.utc)}`, `M1,${across((x) => x.v)}`),
    { datasource: 'M1' },
  ],
  'meters across': [table('Timestamp,1001,1002,Total', (x) => `2024-01-15 ${x.s},${x.v},1,9`), { datasource: '1001' }],
  'year, month, day and hour apart': [table('Year,Month,Day,Hour,Load (kWh)', (x) => `2024,1,15,${x.h},${x.v}`)],
  'hour and minute apart': [table('Date,Hour,Minute,kWh', (x) => `2024-01-15,${x.h},0,${x.v}`)],
  'clocks as bare numbers': [table('Date,Time,kWh', (x) => `2024-01-15,${(x.h + 1) * 100},${x.v}`)],
  'spreadsheet serial dates': [table('Date;kWh', (x) => `${(45306 + x.h / 24).toFixed(5).replace('.', ',')};${x.c}`)],
  'seconds since 1970 and no header': [lines(...HOURS.map((x) => `${x.epoch},${x.v}`))],
  'a unit with its prefix apart': [table('Time,Energy (K Wh)', (x) => `2024-01-15 ${x.s},${x.v}`), { unit: 'kWh' }],
  'a row of units under a heading that has one': [
    table(['Time,Energy (kWh),Status', ',kWh,'], (x) => `2024-01-15 ${x.s},${x.v},Actual`),
    { channel: 'Energy', unit: 'kWh' },
  ],
  'the date only on the first row of its day': [
    table('Date,Time,kWh', (x) => `${x.h === 0 ? '15/01/2024' : ''},${x.s},${x.v}`),
  ],
  'the date above its clock times, newest first': [
    lines(
      'Récapitulatif de mes puissances',
      '',
      'Date et heure de relève;Puissance atteinte (W);Nature de la donnée',
      '15/01/2024;;',
      ...HOURS.map((x) => `${x.e}:00;${x.value * 1000};Réelle`).reverse(),
    ),
    { unit: 'kWh' },
  ],
  'a row for the whole day among its hours': [
    table(
      'BeginDate;EndDate;Netztarif;Unit;Status',
      (x) => `2024-01-15 ${x.s}:00;2024-01-${x.next} ${x.e}:00;${x.c};kWh;L1`,
      '2024-01-15 00:00:00;2024-01-16 00:00:00;25,75;kWh;L1',
    ),
  ],
  'a legend for a heading': [
    table(
      'Anlagennummer;Zählpunkt;Tarif;Verbrauchszeitraum Beginn;Verbrauchszeitraum Ende;Verbrauch;Einheit;Messwert: VAL...gemessen, EST...rechnerisch ermittelt',
      (x) =>
        `123456;AT0080000000000000000000000000001;;15.01.2024 ${x.s};${x.next}.01.2024 ${x.e};${x.c};KWH;${x.h ? 'VAL' : 'EST'}`,
    ),
    { datasource: 'AT0080000000000000000000000000001', estimated: 1 },
  ],
  'an id for a heading': [
    table('Datum;AT0051000000000000000000000000001', (x) => `${x.next}.01.2024 ${x.e};${x.v}`),
    { datasource: 'AT0051000000000000000000000000001' },
  ],
  'energy and power named by their units': [
    table('Datum;kWh;kW;Status', (x) => `15.01.2024 ${x.s};${x.c};${x.c};VALID`),
    { channel: 'kWh' },
  ],
  'start and end in four columns': [
    table(
      'Startdatum;Startuhrzeit;Enddatum;Enduhrzeit;Verbrauch (in kWh); Status',
      (x) => `15.01.2024;${x.s};${x.next}.01.2024;${x.e};${x.c};`,
    ),
    { channel: 'Verbrauch', unit: 'kWh' },
  ],
  'a substitute beside the measured value': [
    table('Messzeitpunkt;Gemessener Verbrauch (kWh);Ersatzwert;', (x) => `${x.next}.01.2024 ${x.e};${x.c}0000;;`),
  ],
  'labels and values in one cell, and a duration in words': [
    table(
      [
        '"Account Number: 100200",,,,',
        '"Reading Start: 12/31/1969",,,,',
        '"UOM: kWh",,,,',
        ',,,,',
        '"Meter Number","Date","Start Time","Duration","Consumed"',
      ],
      (x) => `"0000007","01/15/2024",${x.us.replace(' ', ':00 ')},"Hour","${x.v}"`,
    ),
    { datasource: '0000007', unit: 'kWh' },
  ],
  'records that start a second late': [
    table(
      'HDR,ICPCONS,1.2,ABCD,ABCD,CUST,16/01/2024,1,24,15/01/2024,15/01/2024',
      (x) => `DET,,0000123456AB123,000,,210000001,X,UN,24,15/01/2024 ${x.s}:01,${x.next}/01/2024 ${x.e}:00,RD,${x.v},`,
    ),
  ],
  'the clock before a date in words': [
    table('date,usage,dollars,type', (x) => `${x.us.replace(' ', '')} 15th January 2024,${x.v} kWh,$0.10,actual`),
    { unit: 'kWh' },
  ],
  'a space before the offset, and a total': [
    table('Date/Time,Energy Produced (Wh)', (x) => `2024-01-15 ${x.s}:00 +0100,${x.v}`, 'Total,"25.75"'),
    { unit: 'Wh' },
  ],
  'times as a browser prints them': [
    table('time,kWh', (x) => `Mon Jan 15 2024 ${x.s}:00 GMT+0100 (Central European Standard Time),${x.v}`),
  ],
  'hours as a range of numbers': [table('Dato;Time;Forbrug', (x) => `15-01-2024;${pad(x.h)}-${pad(x.h + 1)};${x.c}`)],
  'settlement periods with a period of the week': [
    table(
      'Site,Settlement Date,Weekday,Settlement Period,Band,kWh',
      (x) => `S1,15/01/2024,Monday,${x.h + 1},${x.h < 7 ? 'Night' : 'Day'},${x.v}`,
    ),
    { channel: 'kWh' },
  ],
  'empty columns on the left': [table([',,Report,', ',,,', ',,Time,kWh'], (x) => `,,2024-01-15 ${x.s},${x.v}`)],
  'statistics between header and rows': [
    table(['Time;Energy [kWh]', 'Sum;25,75', 'Max;2,25'], (x) => `15.01.2024 ${x.s};${x.c}`),
    { channel: 'Energy', unit: 'kWh' },
  ],
  'a rule under the header': [table(['time|kWh', '-----|-----'], (x) => `2024-01-15 ${x.s}|${x.v}`)],
  'a logger with three header rows': [
    table(
      ['"TOA5","Site 4","CR1000"', '"TIMESTAMP","RECORD","Energy_Tot"', '"TS","RN","kWh"', '"","","Tot"'],
      (x) => `"2024-01-${x.next} ${x.e}:00",${x.h + 100},${x.v}`,
    ),
    { unit: 'kWh' },
  ],
  'nanoseconds since 1970': [table('name,time,value', (x) => `energy,${x.epoch}000000000,${x.v}`)],
  'JSON with costs and a unit on each row': [
    json(
      (nodes) => ({ data: { viewer: { homes: [{ id: 'h-1', consumption: { nodes } }] } } }),
      (x) => ({
        from: x.utc,
        to: x.utcEnd,
        cost: 0.5,
        unitPrice: 1.25,
        unitPriceVAT: 0.25,
        consumption: x.value,
        consumptionUnit: 'kWh',
      }),
    ),
    { datasource: 'h-1', channel: 'consumption', unit: 'kWh' },
  ],
  'no header': [lines(...HOURS.map((x) => `2024-01-15 ${x.s};${x.c}`))],
  'units in the cells': [
    table('Time,Energy', (x) => `2024-01-15 ${x.s},${x.h % 2 ? `${x.value * 1000} Wh` : `${x.v} kWh`}`),
    { unit: 'kWh' },
  ],
  'UTC beside local time': [
    table('HourUTC;HourDK;PriceArea;ConsumptionkWh', (x) => `${x.utc.slice(0, 16)};2024-01-15T${x.s};DK1;${x.c}`),
  ],
  'UTC named only in the heading': [table('Time (UTC),kWh', (x) => `${x.utc.slice(0, 16)},${x.v}`)],
  'UTC named in a title': [table(['Time zone: UTC', 'Time,kWh'], (x) => `${x.utc.slice(0, 16)},${x.v}`)],
  'an offset column': [
    table('Date,Time,Time Zone,kWh', (x) => `${x.utc.slice(0, 10)},${x.utc.slice(11, 16)},GMT,${x.v}`),
  ],
  'a transparency platform range': [
    table('"Time (CET/CEST)","Actual [MWh]"', (x) => `"15.01.2024 ${x.s} - ${x.next}.01.2024 ${x.e}","${x.v}"`),
    { unit: 'MWh' },
  ],
  'a data frame with its index': [
    table(',meter_id,ts,kwh', (x) => `${x.h},17,${x.utc},${x.v}`),
    { datasource: '17', unit: 'kWh' },
  ],
  'comments and a separator line': [
    table(['sep=|', '# exported 2024-02-01', 'time|usage'], (x) => `2024-01-15 ${x.s}|${x.c}`, '# end'),
  ],
  'an inverter portal, two header rows': [
    table(
      ['Date and time;Energy to grid;Consumed directly', '[dd.MM.yyyy HH:mm];[kWh];[kWh]'],
      (x) => `15.01.2024 ${x.s};${x.c};0`,
    ),
    { channel: 'Energy to grid', unit: 'kWh' },
  ],
  'the date only in a title': [table(['Daily report', 'Date: 15/01/2024', 'Time,kWh'], (x) => `${x.s},${x.v}`)],
  'a column of meters with an unknown heading': [
    lines('Nimi,Aika,Arvo', ...['K1', 'K2'].flatMap((id) => HOURS.map((x) => `${id},2024-01-15 ${x.s},${x.v}`))),
    { datasource: 'K1' },
  ],
  'a disclaimer at the foot': [
    table(
      'Date/Time,kWh',
      (x) => `01/15/2024 ${x.us},${x.v}`,
      '',
      'Figures are not for billing.',
      'Generated on 02/01/2024',
    ),
  ],
  'JSON pages': [
    json(
      (results) => ({ count: 24, next: null, results }),
      (x) => ({ consumption: x.value, interval_start: x.utc, interval_end: x.utcEnd }),
    ),
    { channel: 'consumption' },
  ],
  'JSON with the unit after the list': [
    json(
      (values) => ({ meters: [{ values, meterId: 'm-9', unit: 'kWh' }] }),
      (x) => ({ ts: x.epoch * 1000, value: x.value }),
    ),
    { datasource: 'm-9', unit: 'kWh' },
  ],
  'JSON pairs': [
    json(
      (data) => ({ data, units: 'kWh' }),
      (x) => [x.epoch, x.value],
    ),
    { unit: 'kWh' },
  ],
  'JSON columns': [
    JSON.stringify({ hourly: { time: HOURS.map((x) => x.utc), energy: HOURS.map((x) => x.value) } }),
    { channel: 'energy' },
  ],
  'JSON keyed by time': [JSON.stringify({ result: Object.fromEntries(HOURS.map((x) => [x.utc, x.value])) })],
  'JSON Lines': [
    lines(...HOURS.map((x) => JSON.stringify({ device: 'd1', time: x.utc, energy: { kwh: x.value } }))),
    { datasource: 'd1', unit: 'kWh' },
  ],
  'JSON in the plain layout': [
    json(
      (rows) => rows,
      (x) => ({ datasource: 'a', channel: 'E', timestamp: x.utc, value: x.value }),
    ),
    { datasource: 'a', channel: 'E' },
  ],
  'XML attributes': [
    `<export><meter id="m-3" unit="kWh">${across((x) => `<r t="${x.utc}" v="${x.v}"/>`, '')}</meter></export>`,
    { datasource: 'm-3', unit: 'kWh' },
  ],
  'XML values as text': [
    `<days><day date="2024-01-15">${across((x) => `<value time="${x.s}">${x.c}</value>`, '\n')}</day></days>`,
  ],
}

const THE_DAY = HOURS.map((x) => [x.utc.replace(':00Z', 'Z'), 60, x.value])

describe.each(Object.entries(LAYOUTS))('%s', (_, [file, series = {}]) => {
  test('is detected, and the transformation written for it reads the same', async () => {
    const detected = await read(file, { timezone: 'Europe/Berlin' })
    expect(detected.readings.slice(0, 24)).toEqual(THE_DAY)
    expect(detected.series[0]).toMatchObject({ count: 24, ...series })
    expect(detected.problems).toEqual([])
    const again = await read(file, { transformation: detected.transformation })
    expect(again.series).toEqual(detected.series)
  })
})

describe('calendar intervals', () => {
  const timezone = 'Europe/Berlin'

  test('days follow the clock', async () => {
    const { readings } = await read(lines('Datum;Verbrauch (m³)', '30.03.2024;1,5', '31.03.2024;2', '01.04.2024;3'), {
      timezone,
    })
    expect(readings).toEqual([
      ['2024-03-29T23:00Z', 1440, 1.5],
      ['2024-03-30T23:00Z', 1380, 2],
      ['2024-03-31T22:00Z', 1440, 3],
    ])
  })

  test.each([
    ['months', ['Month,kWh', '2024-01,5', '2024-02,7']],
    ['months in words', ['Month,kWh', 'January 2024,5', 'February 2024,7']],
    ['bills that include their last day', ['From,To,kWh', '01/01/2024,31/01/2024,5', '01/02/2024,29/02/2024,7']],
    ['bills that end where the next starts', ['From,To,kWh', '2024-01-01,2024-02-01,5', '2024-02-01,2024-03-01,7']],
    ['bills in prose', ['Category;HP', 'du 01/01/24 au 31/01/24;5', 'du 01/02/24 au 29/02/24;7']],
    ['year and month apart', ['Year,Month,kWh', '2024,1,5', '2024,2,7']],
    ['bills in one cell', ['Period;kWh', '01.01.2024 - 31.01.2024;5', '01.02.2024 - 29.02.2024;7']],
  ])('%s', async (_, rows) => {
    expect((await read(lines(...rows), { timezone })).readings).toEqual([
      ['2023-12-31T23:00Z', 31 * 1440, 5],
      ['2024-01-31T23:00Z', 29 * 1440, 7],
    ])
  })

  test('meter reads on odd days are a register', async () => {
    const { series } = await read(
      lines('Date,Meter reading', '2024-01-03,10450', '2024-02-11,10790', '2024-03-02,10961'),
      { timezone },
    )
    expect(series).toMatchObject([{ kind: 'register', first: 10450, last: 10961 }])
  })
})

describe('what a file cannot settle is refused, naming the option', () => {
  const timezone = 'UTC'

  test.each([
    ['--timezone', lines('time,kWh', '2024-01-15 00:00,1'), {}],
    ['--date-order', lines('time,kWh', '01/02/2024 00:00,1', '01/02/2024 01:00,2'), { timezone }],
    ['--date-order', lines('day,kWh', '01/02/2024,1', '02/02/2024,2', '03/02/2024,2'), { timezone }],
    ['--decimal', lines('time;kWh', '2024-01-15 00:00;1,234'), { timezone }],
    [
      '--stamps',
      lines(
        'time,kWh',
        ...HOURS.slice(1).map((x) => `2024-01-15 ${x.s},${x.v}`),
        ...HOURS.slice(0, 9).map((x) => `2024-01-16 ${x.s},${x.v}`),
      ),
      { timezone },
    ],
    ['--interval', lines('time,kW', '2024-01-15 00:00,4'), { timezone }],
    ['--datasource', lines('EAN,time,kWh', '5.41449E+17,2024-01-15 00:00,4'), { timezone }],
    ['transformation', lines('name,floors', 'a,4'), { timezone }],
    [
      'run past midnight',
      lines(`Gas day,${across((x) => `${pad((x.h + 6) % 24)}:00`)}`, `2024-01-15,${across((x) => x.v)}`),
      { timezone },
    ],
  ])('%s', async (cause, file, options) => {
    expect((await refusal(file, options)).message).toContain(cause)
  })

  test('rows that run through midnight show which part of a date is the day', async () => {
    const file = lines(
      'time,kWh',
      ...['02/01', '02/02'].flatMap((day) => HOURS.map((x) => `${day}/2024 ${x.s},${x.v}`)),
    )
    expect((await read(file, { timezone })).series).toMatchObject([
      { start: '2024-02-01T00:00:00.000Z', end: '2024-02-03T00:00:00.000Z' },
    ])
  })
})

test('a day in UTC is not taken for end stamps of a local day', async () => {
  const file = table('time,kWh', (x) => `2024-01-15T${x.s}Z,${x.v}`)
  expect((await read(file, { timezone: 'Europe/Berlin' })).series).toMatchObject([
    { start: '2024-01-15T00:00:00.000Z' },
  ])
})
