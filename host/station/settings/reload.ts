// Applies a station file that has changed to a station that is running.
import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { LnbeamError } from '../../base/errors.js';
import { readTextFile } from '../../base/text.js';
import { sentenceOf } from '../context.js';
import type { Log } from '../status/log.js';
import type { StationSettings } from './settings.js';
import type { StationControl } from '../types.js';

/** A file that stays the same for this long is no longer being written. Editors and `scp` pause for less. */
const SETTLE_MS = 200;
const SETTLE_TRIES = 10;

/** The settings that only a restart applies, by where the file has them. */
function fixedParts(settings: StationSettings): Record<string, unknown> {
  const { sources, realtime, source, array, threads, maxBeams, lnb } = settings;
  return {
    name: settings.name,
    // The source is told of the pilot too, and a change to that belongs to [pilot].
    '[stream]': [sources, realtime, { ...source, pilot: 0, pilotSearchHz: 0 }],
    '[array] or [pilot]': [array, threads, maxBeams],
    '[site] or [pointing]': settings.steering,
    '[lnb]': lnb && { ...lnb, mode: undefined },
    '[roach]': settings.roach,
    '[[outputs]]': settings.outputs,
    '[page]': settings.page,
    '[supervisor]': settings.supervisor,
  };
}

/** The headers of a file's tables other than its beams, one for each time that it has them. */
const otherTables = (text: string): string[] =>
  [...text.matchAll(/^\s*\[\[?\s*([a-z_]+)[\w.]*\s*\]/gm)]
    .map(([, name]) => name)
    .filter((name) => name !== 'beams');

/** The first table, other than a beam, that the text has lost. */
function lostTable(before: string, now: string): string | undefined {
  const count = (text: string, name: string): number =>
    otherTables(text).filter((one) => one === name).length;
  return otherTables(before).find((name) => count(now, name) < count(before, name));
}

/** Whether `now` is only the start of `before`, unless all that is gone is whole lines of some of the beams. */
function isCutShort(before: string, now: string, beamsLeft: number): boolean {
  const rest = before.slice(now.length);
  if (!before.startsWith(now) || rest.trim() === '') return false;
  const endsLine = now.endsWith('\n') || /^\r?\n/.test(rest);
  return !endsLine || beamsLeft === 0 || lostTable(before, now) !== undefined;
}

export class Reloader {
  /** The file as it was when it was last applied. */
  private text: string;

  /** `started` is what the station was started with, and `load` reads the file at `path` again. */
  constructor(
    private readonly path: string,
    private readonly started: StationSettings,
    private readonly load: () => Promise<StationSettings>,
  ) {
    this.text = this.read();
  }

  /** Never rejects: what cannot be done is logged. */
  async reload(station: StationControl, log: Log): Promise<void> {
    try {
      const { wanted, text } = await this.loadSettled();
      if (isCutShort(this.text, text, wanted.beams.length))
        throw new LnbeamError(
          `${this.path} looks half written: it is only the start of what it was. If that is meant, restart the station.`,
        );
      const lost = lostTable(this.text, text);
      const left = await apply(station, this.started, wanted, lost);
      if (!lost) this.text = text;
      log.write(
        left.length > 0 ? 'warn' : 'info',
        'reload',
        ['The station file was read again.', ...left].join(' '),
      );
    } catch (error) {
      log.write('error', 'reload', `Nothing was changed. ${sentenceOf(error)}`);
    }
  }

  /** A pipe can be read only once, and that has been done. */
  private read(): string {
    return statSync(this.path, { throwIfNoEntry: false })?.isFile()
      ? readTextFile(this.path, 'station file')
      : '';
  }

  private async loadSettled(): Promise<{ wanted: StationSettings; text: string }> {
    for (let tries = 0; tries < SETTLE_TRIES; tries++) {
      const text = this.read();
      const loading = this.load();
      await Promise.allSettled([loading, sleep(SETTLE_MS)]);
      if (this.read() === text) return { wanted: await loading, text };
    }
    throw new LnbeamError(`${this.path} is still being written. Reload it when that is done.`);
  }
}

/** Returns what was not done. A file that has `lost` a table may have lost beams by the same accident. */
async function apply(
  station: StationControl,
  started: StationSettings,
  wanted: StationSettings,
  lost: string | undefined,
): Promise<string[]> {
  const left: string[] = [];
  const attempt = (change: Promise<void>): Promise<unknown> =>
    change.catch((error) => left.push(sentenceOf(error)));
  const { beams, lnb, channels } = station.status();
  const gone = beams.map(({ id }) => id).filter((id) => !wanted.beams.some((spec) => spec.id === id));
  if (lost && gone.length > 0)
    left.push(
      `It has lost its ${lost} table, and may be half written, so these beams stay: ${gone.join(', ')}.`,
    );
  else for (const id of gone) await attempt(station.removeBeam(id));
  for (const spec of wanted.beams) {
    if (!beams.some((beam) => isDeepStrictEqual(beam.spec, spec))) await attempt(station.setBeam(spec));
  }
  const tripped = channels.some(({ supply }) => supply?.tripped);
  if (lnb && wanted.lnb && (wanted.lnb.mode !== lnb.mode || tripped))
    await attempt(station.setLnbMode(wanted.lnb.mode));

  const [before, now] = [fixedParts(started), fixedParts(wanted)];
  const changed = Object.keys(now).filter((part) => !isDeepStrictEqual(before[part], now[part]));
  if (changed.length > 0) left.push(`Restart the station to apply the changes to ${changed.join(', ')}.`);
  return left;
}
