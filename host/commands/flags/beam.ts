// The flags that say which beams to form.
import type { Command } from 'commander';
import type { Direction } from '../../array/geometry.js';
import type { Taper } from '../../array/beam.js';
import { UsageError } from '../../base/errors.js';
import type { BeamSpec, ControllerOptions, Follow, Pointing, Site } from '../../targets/types.js';
import { readTextFile } from '../../base/text.js';
import { type Band, parseBand } from '../../base/units.js';
import { directions, parser } from './parsers.js';
import type { Kind } from '../../base/settings/kinds.js';
import { BEAM_LIMITS, POINTING_LIMITS, SITE_LIMITS, TAPER_NAMES } from '../../targets/limits.js';
import { given } from '../../base/settings/table.js';

export interface BeamFlags {
  beam?: Direction[];
  null?: Direction[];
  nullOthers?: boolean;
  taper?: Taper;
  adaptive?: boolean;
  follow?: boolean;
  followBand?: Band;
  longitude?: number[];
  tle?: string[];
  site?: Site;
  pointing?: Pointing;
  startTime?: number;
}

const LIST_FLAGS = ['--beam', '--null', '--longitude'];
const NUMBER = String.raw`[-+−]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?`;
const LIST_VALUE = new RegExp(`^${NUMBER}(?:[:,]${NUMBER})*$`, 'i');
const TIME = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[-+]\d\d:\d\d)?$/;

/**
 * Rewrites `--beam -2 3:1` as `--beam=-2 --beam=3:1`. Commander's own lists would take a source that follows for
 * an angle, and `-2:1` for a flag.
 */
function spreadLists(args: readonly string[]): string[] {
  const spread: string[] = [];
  let list: string | undefined;
  for (const [n, arg] of args.entries()) {
    if (arg === '--') return [...spread, ...args.slice(n)];
    if (list && LIST_VALUE.test(arg)) {
      if (spread.at(-1) === list) spread.pop();
      spread.push(`${list}=${arg}`);
    } else {
      list = LIST_FLAGS.find((flag) => flag === arg.split('=')[0]);
      spread.push(arg);
    }
  }
  return spread;
}

/** Reads the first two or all three of `limits`, with commas between them. */
function parseTuple<Key extends string>(
  text: string,
  flag: string,
  limits: Record<Key, Kind<number>>,
): Record<Key, number> {
  const [items, keys] = [text.split(','), Object.keys(limits) as Key[]];
  const names = keys.map((key) => key.replace(/Deg$|M$/, ''));
  if (items.length < 2 || items.length > keys.length) {
    const form = `${names[0]},${names[1]}[,${names[2]}]`.toUpperCase();
    throw new UsageError(`${flag} must be ${form}, not "${text}".`);
  }
  const entries = items.map((item, n) => [
    keys[n],
    limits[keys[n]].parse(item, `The ${names[n]} in ${flag}`),
  ]);
  return Object.fromEntries(entries) as Record<Key, number>;
}

export const parseSite = (text: string): Site => parseTuple(text, '--site', SITE_LIMITS);
export const parsePointing = (text: string): Pointing => parseTuple(text, '--pointing', POINTING_LIMITS);

/** A time with no zone is UTC, wherever the machine is. */
function parseTime(text: string): number {
  const [, day, zone] = TIME.exec(text) ?? [];
  const timeMs = day ? Date.parse(text.replace(' ', 'T') + (zone ? '' : 'Z')) : NaN;
  if (Number.isFinite(timeMs) && new Date(day).toISOString().startsWith(day)) return timeMs;
  throw new UsageError(`--start-time must be a time such as 2026-03-01T12:00:00Z, not "${text}".`);
}

/** Lets `--beam`, `--null` and `--longitude` each take several values. */
export function allowLists(command: Command): Command {
  const parseOptions = command.parseOptions.bind(command);
  command.parseOptions = (args) => parseOptions(spreadLists(args));
  return command;
}

/** Both the beams and the anchor need these, so they are added only once. */
export function addPlaceFlags(command: Command): Command {
  if (command.options.some(({ long }) => long === '--site')) return command;
  return command
    .option('--site <lat,lon[,m]>', 'where the array stands, for longitudes and --tle', parseSite)
    .option('--pointing <az,el[,roll]>', 'where its boresight points, from true north', parsePointing);
}

export function addBeamFlags(command: Command): Command {
  return addPlaceFlags(allowLists(command))
    .option('--beam <deg…>', 'a beam at each angle from broadside, or AZ:EL', directions('--beam'))
    .option('--null <deg…>', 'a wideband null at each angle, in every beam', directions('--null'))
    .option('--null-others', 'give each --beam a null on every other --beam')
    .option(
      '--taper <name>',
      `${TAPER_NAMES.join(', ')}, or a weight for each channel`,
      parser('--taper', BEAM_LIMITS.taper),
    )
    .option('--adaptive', 'also null whatever the samples show to be interfering')
    .option('--follow', 'each --beam follows the source nearest to it; with no --beam, the strongest')
    .option('--follow-band <lo:hi>', 'follow only a source in this band', (text) =>
      parseBand(text, '--follow-band'),
    )
    .option(
      '--longitude <deg…>',
      'a beam on each geostationary longitude; west is negative',
      (text, previous: number[] = []) => [
        ...previous,
        ...text.split(',').map(parser('--longitude', BEAM_LIMITS.longitudeDeg)),
      ],
    )
    .option(
      '--tle <file>',
      'a beam that follows this two-line element set; may be repeated',
      (path, previous: string[] = []) => [...previous, path],
    )
    .option('--start-time <utc>', 'when the first sample was taken, for --tle', parseTime);
}

/** The beams that the flags ask for, in the order --beam, --longitude, --tle. There may be none. */
export function beamSpecsOf(flags: BeamFlags): BeamSpec[] {
  const { beam: fixed = [], followBand: band, taper, adaptive } = flags;
  const range = band && {
    frequencyHz: (band.lowHz + band.highHz) / 2,
    bandwidthHz: band.highHz - band.lowHz,
  };
  const target: Follow | undefined = flags.follow || band ? { kind: 'target', ...range } : undefined;
  const aims: Pick<BeamSpec, 'direction' | 'follow'>[] = [
    ...fixed.map((direction) => ({ direction, ...(target && { follow: target }) })),
    ...(target && fixed.length === 0 ? [{ follow: target }] : []),
    ...(flags.longitude ?? []).map((longitudeDeg) => ({
      follow: { kind: 'geostationary', longitudeDeg } as const,
    })),
    ...(flags.tle ?? []).map((path) => ({
      follow: { kind: 'tle', text: readTextFile(path, 'TLE file') } as const,
    })),
  ];
  const shaping = { '--null': flags.null, '--taper': taper, '--adaptive': adaptive };
  const idle = Object.entries(shaping).find(([, value]) => value);
  if (aims.length === 0 && idle) throw new UsageError(`${idle[0]} needs a beam to act on; add --beam DEG.`);
  if (flags.nullOthers && (fixed.length === 0 || aims.some(({ follow }) => follow))) {
    throw new UsageError(
      '--null-others is for the fixed beams of --beam; use --adaptive for beams that follow.',
    );
  }
  return aims.map((aim, n) => {
    const others = flags.nullOthers ? fixed.filter((direction) => direction !== aim.direction) : [];
    const nulls = [...(flags.null ?? []), ...others];
    return given({ id: `beam-${n}`, ...aim, nulls: nulls.length > 0 ? nulls : undefined, taper, adaptive });
  });
}

/** The options that were given, and no other keys, so that they can be spread over a station file's. */
export function steeringOptionsOf({ site, pointing, startTime }: BeamFlags): ControllerOptions {
  return given({ site, pointing, startTimeMs: startTime });
}
