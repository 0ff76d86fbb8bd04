// Settles a stream's format from what the user and the source each say, within the limits.
import { LnbeamError, messageOf, type Warn } from '../base/errors.js';
import { flagOf, given } from '../base/settings/table.js';
import { type Datatype, parseDatatype } from './datatype.js';
import { SOURCE_SETTINGS } from './options.js';
import type { SourceSettings, StreamFormat } from './stream.js';

/** What a source says of itself. The datatype is a name that has not been checked. */
export interface StatedFormat extends Omit<StreamFormat, 'datatype' | 'frames'> {
  datatype: string;
}

/** The error for a source that cannot be read. `cause` is one or two sentences, the remedy last. */
export const unreadable = (name: string, cause: string): LnbeamError =>
  new LnbeamError(`Cannot read ${name}: ${cause}`);

const STATED_NUMBERS = {
  channels: 'a channel count',
  sampleRateHz: 'a sample rate',
  frequencyHz: 'a frequency',
};

function datatypeOf(text: string, name: string): Datatype {
  try {
    return parseDatatype(text);
  } catch (error) {
    throw unreadable(name, `its datatype ${messageOf(error)} Correct it, or pass --datatype.`);
  }
}

/** Each setting beats what the source states, which then need not be valid. */
export function settleFormat(
  name: string,
  stated: StatedFormat,
  settings: SourceSettings,
  warn: Warn,
): StreamFormat {
  for (const [key, what] of Object.entries(STATED_NUMBERS) as [keyof typeof STATED_NUMBERS, string][]) {
    const [value, setting] = [stated[key], SOURCE_SETTINGS[key]];
    try {
      if (settings[key] === undefined && value !== undefined) setting.kind.check(value, 'which');
    } catch (error) {
      const rule = messageOf(error).replace(/, not .*|\.$/, '');
      throw unreadable(
        name,
        `it states ${what} of ${value}, ${rule}. Correct it, or pass ${flagOf(setting)}.`,
      );
    }
  }
  const datatype = datatypeOf(settings.datatype ?? stated.datatype, name);
  const { channels, sampleRateHz, frequencyHz } = { ...stated, ...given(settings) };
  const retyped = settings.datatype !== undefined && !datatype.name.startsWith(stated.datatype);
  if (retyped || channels !== stated.channels) {
    warn(
      `${name} says that it holds ${stated.channels} × ${stated.datatype}; ` +
        `it is read as ${channels} × ${datatype.name}, as asked.`,
    );
  }
  const positionsM = stated.positionsM?.length === channels ? stated.positionsM : undefined;
  return { ...stated, datatype, channels, sampleRateHz, frequencyHz, positionsM };
}
