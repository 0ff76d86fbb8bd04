// What SDR programs say of a recording in the name that they give it.
import { basename, extname } from 'node:path';
import { parseHz } from '../../base/units.js';
import { parseDatatype } from '../datatype.js';
import { timestampOf, type Timestamp } from '../timestamps.js';

export interface NamedFormat {
  datatype?: string;
  /** 1 when the name is that of a program which records one receiver. */
  channels?: number;
  sampleRateHz?: number;
  frequencyHz?: number;
  start?: Timestamp;
}

/** Endings that SDR programs give raw files, where they are not SigMF's own names. */
// prettier-ignore
const ENDINGS: Record<string, string> = {
  cs8: 'ci8', sc8: 'ci8', cs16: 'ci16', sc16: 'ci16', cs32: 'ci32', fc32: 'cf32', fc64: 'cf64', cfile: 'cf32',
};
const MS_PER_S = 1000;

/** gqrx_20240304_120000_741500000_2400000_fc.raw: the time in UTC, the frequency and the rate. */
const GQRX = /gqrx_(\d{8})_(\d{6})_(\d+)_(\d+)_fc(?![a-z])/i;
/** g001_433.92M_250k.cu8: rtl_433 writes the frequency in M and the rate in k. */
const RTL_433 = /(?:^|[^\d.])(\d+(?:\.\d+)?M)_(\d+(?:\.\d+)?k)(?![a-z])/;
const RTL_433_GRAB = /^g\d{3,}[_.]/;
/** 20200813T065220Z_77500_station_iq.wav, from kiwirecorder. */
const KIWI = /^\d{8}T\d{6}Z_(\d+)_(?:.*_)?iq\./;
/** SDRSharp_20150804_204139Z_15190kHz_IQ.wav and HDSDR_20140419_185856Z_8500kHz_RF.wav; local time without the Z. */
const DATE_THEN_TIME = /(?<!\d)(\d{4})(\d\d)(\d\d)[_T](\d\d)(\d\d)(\d\d)(Z?)(?!\d)/;
/** baseband_137100000Hz_17-31-42_10-11-2024.wav, from SDR++, in local time. */
const TIME_THEN_DATE = /(?<!\d)(\d\d)-(\d\d)-(\d\d)_(\d\d)-(\d\d)-(\d{4})/;

function datatypeOf(name: string): string | undefined {
  const ending = extname(name).slice(1).toLowerCase();
  try {
    return parseDatatype(Object.hasOwn(ENDINGS, ending) ? ENDINGS[ending] : ending).name;
  } catch {
    return undefined;
  }
}

/** The first number that has this unit, such as 15190kHz or 2.4Msps. */
function quantity(name: string, unit: string): number | undefined {
  const match = new RegExp(`(?<![\\d.])(\\d+(?:\\.\\d+)?[kmg]?)${unit}(?![a-z])`, 'i').exec(name);
  return match ? parseHz(match[1], name) : undefined;
}

function startOf(name: string, utc: boolean): Timestamp | undefined {
  const [forward, backward] = [DATE_THEN_TIME.exec(name), TIME_THEN_DATE.exec(name)];
  const fields = forward?.slice(1, 7) ?? (backward && [6, 5, 4, 1, 2, 3].map((n) => backward[n]));
  if (!fields) return undefined;
  const ms = Date.parse(`${fields.slice(0, 3).join('-')}T${fields.slice(3).join(':')}Z`);
  return Number.isNaN(ms) ? undefined : timestampOf(ms, MS_PER_S, utc || forward?.[7] ? 'utc' : 'local');
}

/** A name says nothing unless a known program wrote it, or its ending shows that it is a recording of I and Q. */
export function formatInName(path: string): NamedFormat {
  const name = basename(path).replace(/\.gz$/i, '');
  const datatype = datatypeOf(name);
  const gqrx = GQRX.exec(name);
  if (gqrx) {
    const [frequencyHz, sampleRateHz] = gqrx.slice(3).map(Number);
    return {
      datatype: datatype ?? 'cf32_le',
      channels: 1,
      sampleRateHz,
      frequencyHz,
      start: startOf(name, true),
    };
  }
  const wav = /\.(wav|rf64)$/i.test(name);
  if (!wav && !datatype?.startsWith('c')) return { datatype };
  const rtl433 = RTL_433.exec(name);
  const kiwi = KIWI.exec(name);
  return {
    datatype,
    channels: rtl433 || RTL_433_GRAB.test(name) ? 1 : undefined,
    sampleRateHz: rtl433 ? parseHz(rtl433[2], name) : quantity(name, 'sps'),
    frequencyHz: rtl433 ? parseHz(rtl433[1], name) : kiwi ? Number(kiwi[1]) : quantity(name, 'hz'),
    start: startOf(name, false),
  };
}
