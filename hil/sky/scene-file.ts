// Scene files: a scene as TOML, with snake_case keys. The presets are such files too.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { parseDatatype } from '../../host/capture/datatype.js';
import { MAX_CHANNELS } from '../../host/array/defaults.js';
import { MAX_HZ } from '../../host/capture/options.js';
import { LNB_BANDS, POLARISATIONS } from '../../host/devices/lnb/modes.js';
import { MODES } from '../../host/dvb/s2/modcods.js';
import { CODE_RATES, MAX_GOLD_CODE } from '../../host/dvb/types.js';
import { explain, UsageError } from '../../host/base/errors.js';
import { builtFile } from '../../host/base/package-files.js';
import { hz, parsedBy } from '../../host/base/settings/fields.js';
import { nearestName } from '../../host/base/settings/problems.js';
import { parseToml } from '../../host/base/settings/toml.js';
import { readTextFile } from '../../host/base/text.js';
import { LOW_ROLL_OFFS, ROLL_OFFS } from '../dvbs2/mode-adapter.js';
import type { Payload, Scene } from './scene.js';

export const SCENE_VERSION = 1;
const PRESET_FOLDER = fileURLToPath(builtFile('hil/sky/presets/'));
const EXTENSION = '.toml';
const MAX_SOURCES = 256;
const MAX_STREAM_BYTES = 2 ** 28;

const within = (min: number, max: number): z.ZodNumber => z.number().min(min).max(max);
const frequency = hz.pipe(within(-MAX_HZ, MAX_HZ));
const rate = hz.pipe(within(1, MAX_HZ));
const decibels = within(-200, 200);
const angle = within(-90, 90);
const count = z.int().min(0);
const band = z.enum(LNB_BANDS);
const polarisation = z.enum(POLARISATIONS);
const noiseDbc = within(-200, 0);
const phaseNoise = z.union([
  noiseDbc,
  z.enum(['consumer', 'professional']),
  z.array(z.tuple([rate, noiseDbc])).min(1),
]);

const tuning = { offsetHz: frequency, driftHzPerS: within(-MAX_HZ, MAX_HZ) };
const hornState = {
  ...tuning,
  powered: z.boolean(),
  covered: z.boolean(),
  band,
  polarisation,
  gainDb: decibels,
  noiseDb: decibels,
  phaseRad: z.number(),
};
const metres = within(-1e4, 1e4);
const horn = z
  .strictObject({
    ...hornState,
    phaseNoise,
    positionM: z.tuple([metres, metres, metres]),
    dc: within(-1, 1),
    delayS: z.number(),
    slipSamples: z.int(),
    clock: z
      .strictObject({
        startS: within(0, 10),
        ppm: within(-1000, 1000),
        driftPpmPerS: within(-10, 10),
        tunerHz: rate,
      })
      .partial(),
    ripple: z.strictObject({ depthDb: within(0, 40), periodHz: rate, phaseRad: z.number().optional() }),
  })
  .partial();

const sourceState = {
  on: z.boolean(),
  frequencyHz: frequency,
  cn0DbHz: decibels,
  angleDeg: angle,
  elevationDeg: angle,
};
const anySource = z
  .strictObject({
    ...sourceState,
    name: z.string(),
    rangeM: z.number().positive().max(1e12),
    angleRateDegPerS: within(-1e6, 1e6),
    elevationRateDegPerS: within(-1e6, 1e6),
    polarisation,
    phaseRad: z.number(),
  })
  .partial()
  .extend({ frequencyHz: frequency });
const wideSource = anySource.extend({ snrDb: decibels.optional() });
const symbolSource = wideSource.extend({ symbolRate: rate, rolloff: within(0.05, 1).optional() });
const payload = z.strictObject({ message: z.string(), transportStream: z.string() }).partial();
const mode = z.enum([...new Set(MODES.map(({ name }) => name))]);
const inputStream = payload
  .extend({
    mode: z.union([mode, z.array(mode).min(1)]),
    shortFrames: z.boolean(),
    generic: z.boolean(),
    nullDeletion: z.boolean(),
    issyBytes: z.literal([2, 3]),
  })
  .partial();
const dvbs2 = inputStream
  .extend({
    rolloff: z.literal([...ROLL_OFFS, ...LOW_ROLL_OFFS]),
    pilots: z.boolean(),
    goldCode: count.max(MAX_GOLD_CODE),
    dummyFrames: count.max(100),
    inverted: z.boolean(),
    streams: z
      .array(inputStream.extend({ id: count.max(255).optional() }))
      .min(1)
      .max(256),
  })
  .partial();
const source = z.discriminatedUnion('kind', [
  anySource.extend({
    kind: z.literal('tone'),
    cn0DbHz: decibels,
    sidebands: z
      .array(z.strictObject({ offsetHz: frequency, levelDbc: decibels }))
      .max(16)
      .optional(),
  }),
  wideSource.extend({ kind: z.literal('band'), bandwidthHz: rate }),
  symbolSource.extend({ kind: z.literal('qpsk') }),
  symbolSource.extend({
    kind: z.literal('dvbs'),
    codeRate: z.enum(CODE_RATES),
    inverted: z.boolean().optional(),
    ...payload.shape,
  }),
  symbolSource.extend({ kind: z.literal('dvbs2'), ...dvbs2.shape }),
]);

const atS = z.number().min(0);
const event = z.union([
  z
    .strictObject({ ...hornState, powerCycle: z.boolean(), dropSamples: count.max(2 ** 28) })
    .partial()
    .extend({ atS, horn: z.union([count, z.literal('all')]) }),
  z
    .strictObject(sourceState)
    .partial()
    .extend({ atS, source: z.union([count, z.string()]) }),
]);

/** A scene's keys, for files that hold one as a table. */
export const sceneSchema = z
  .strictObject({
    seed: count,
    inverted: z.boolean(),
    frames: count.min(1),
    firstIndex: count,
    spacingM: z.number().positive().max(100),
    hornRadiusM: z.number().positive().max(10),
    noiseDbfs: decibels,
    phaseNoise,
    sharedClock: z.strictObject({ ...tuning, phaseNoise }).partial(),
    offsetSpreadHz: hz.pipe(within(0, MAX_HZ)),
    band,
    crossPolarDb: within(-200, 0),
    events: z.array(event),
  })
  .partial()
  .extend({
    datatype: parsedBy((text) => parseDatatype(text).name),
    sampleRateHz: rate,
    frequencyHz: frequency,
    horns: z.array(horn).min(1).max(MAX_CHANNELS),
    sources: z.array(source).max(MAX_SOURCES).default([]),
  });

const fileSchema = sceneSchema.extend({
  version: z.literal(SCENE_VERSION),
  description: z.string().optional(),
});

export interface SceneFile {
  scene: Scene;
  description?: string;
}

function readTransportStream(path: string): Uint8Array {
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= MAX_STREAM_BYTES) return readFileSync(path);
  } catch (error) {
    throw explain(error, `read the transport stream ${path}`);
  }
  throw new UsageError(
    `${path} must be a transport stream file of at most ${MAX_STREAM_BYTES / 2 ** 20} MiB.`,
  );
}

/** Makes a scene of checked settings. Paths in them are relative to `folder`. */
export function sceneOf({ sources, ...settings }: z.output<typeof sceneSchema>, folder: string): Scene {
  const load = <T extends z.output<typeof payload>>({
    transportStream: name,
    ...rest
  }: T): Omit<T, 'transportStream'> & Payload =>
    name === undefined ? rest : { ...rest, transportStream: readTransportStream(resolve(folder, name)) };
  const loaded = sources.map((given) => {
    if (given.kind === 'dvbs2') return { ...load(given), streams: given.streams?.map(load) };
    return given.kind === 'dvbs' ? load(given) : given;
  });
  return { ...settings, sources: loaded };
}

/** Checks the text of the scene file `path`. */
export function parseScene(text: string, path: string): SceneFile {
  const options = { what: 'scene file', version: SCENE_VERSION, snakeCase: true };
  const settings = parseToml(text, path, fileSchema, options);
  return { description: settings.description, scene: sceneOf(settings, dirname(path)) };
}

export const presetNames = (): string[] =>
  readdirSync(PRESET_FOLDER)
    .map((file) => file.slice(0, -EXTENSION.length))
    .sort();

/** The path of a preset, or else of a scene file. Write `./lamp` for a file that has a preset's name. */
export function scenePath(name: string): string {
  const presets = presetNames();
  if (presets.includes(name)) return PRESET_FOLDER + name + EXTENSION;
  if (/[./\\]/.test(name) || existsSync(name)) return name;
  throw new UsageError(
    `"${name}" is neither a scene file nor a preset; the nearest preset is "${nearestName(name, presets)}" (see --list).`,
  );
}

export const sceneText = (name: string): string => readTextFile(scenePath(name), 'scene file');

export const loadScene = (name: string): SceneFile => parseScene(sceneText(name), scenePath(name));
