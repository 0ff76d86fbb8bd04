// Scenario files, and those that come with lnbeam.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { UsageError } from '../../host/base/errors.js';
import { LNB_MODES } from '../../host/devices/lnb/modes.js';
import { supplySchema } from '../../host/devices/lnb/schema.js';
import { builtFile } from '../../host/base/package-files.js';
import { nearestName } from '../../host/base/settings/problems.js';
import { loadToml, parseToml } from '../../host/base/settings/toml.js';
import { stationTables } from '../../host/station/settings/schema.js';
import { RADIO_KINDS } from '../radios/radio-bank.js';
import { DIALECTS } from '../roach/requests.js';
import { type Scene, thesisScene } from '../sky/index.js';
import { loadScene, presetNames, sceneOf, sceneSchema } from '../sky/scene-file.js';
import { afterStop, isIn, RADIO_FAULTS, ROACH_FAULTS, stepSchema } from './steps.js';

export const SCENARIO_VERSION = 1;
const FOLDER = fileURLToPath(builtFile('hil/scenarios/'));
const EXTENSION = '.toml';
const OPTIONS = { what: 'scenario', version: SCENARIO_VERSION, snakeCase: true };

const count = z.int().min(1);
const stream = stationTables.shape.stream.unwrap().omit({ realtime: true, idleTimeoutS: true });

export const scenarioTables = z.strictObject({
  version: z.literal(SCENARIO_VERSION),
  description: z.string().optional(),
  suite: z.enum(['quick', 'full', 'by-name']).default('full'),
  scene: z
    .union([
      z.string().min(1),
      sceneSchema.partial({ datatype: true, sampleRateHz: true, frequencyHz: true, horns: true }),
    ])
    .optional(),
  capture: stream
    .required({ source: true })
    .extend({ mode: z.enum(LNB_MODES).exclude(['off']).optional(), samples: count.optional() })
    .optional(),
  station: stationTables
    .pick({
      array: true,
      pilot: true,
      site: true,
      pointing: true,
      beams: true,
      outputs: true,
      supervisor: true,
    })
    .extend({
      stream: stream
        .omit({ source: true, datatype: true, channels: true, ports: true, streams: true })
        .optional(),
      lnb: stationTables.shape.lnb.unwrap().omit({ port: true, baudRate: true }).partial().optional(),
    })
    .default({}),
  bench: z
    .strictObject({
      arduino: z.boolean(),
      supplies: z.array(supplySchema),
      cables: z.array(z.int().min(0)),
      dialect: z.enum(DIALECTS),
      radios: z.enum(RADIO_KINDS),
      packetsPerS: z.number().min(1).max(1e6),
      snapshots: z.strictObject({ packets: count.min(4), everyS: z.number().positive().max(86_400) }),
    })
    .partial()
    .default({}),
  calibrate: z.strictObject({ wideband: z.boolean().optional(), samples: count }).optional(),
  steps: z.array(stepSchema),
});

const schema = scenarioTables
  .refine(({ scene, capture }) => !scene !== !capture, 'needs either a scene or a capture, and not both')
  .refine(({ steps }) => steps.some((step) => 'expect' in step), {
    path: ['steps'],
    message: 'must expect something',
  })
  .refine(
    ({ steps, capture }) => capture || !steps.some((step) => 'stop' in step && step.stop === 'at-end'),
    {
      path: ['steps'],
      message: 'cannot stop "at-end", since only a capture has an end',
    },
  )
  .refine(({ steps }) => afterStop(steps).every((step) => 'expect' in step), {
    path: ['steps'],
    message: 'can only expect things after a stop',
  })
  .refine(({ bench, scene }) => scene || !bench.radios, {
    path: ['bench', 'radios'],
    message: 'needs a scene',
  })
  .superRefine(({ steps, bench }, context) => {
    const faults = steps.flatMap((step) => ('fault' in step ? step.fault : 'mend' in step ? step.mend : []));
    const stray = faults.find((fault) => isIn(bench.radios ? ROACH_FAULTS : RADIO_FAULTS, fault));
    const message = `cannot have ${stray} ${bench.radios ? 'with' : 'without'} bench.radios`;
    if (stray) context.addIssue({ code: 'custom', path: ['steps'], message });
  })
  .refine(({ steps, scene }) => scene || !steps.some((step) => 'sky' in step), {
    path: ['steps'],
    message: 'cannot change the sky of a capture',
  });

export interface Scenario extends Omit<z.output<typeof scenarioTables>, 'scene'> {
  name: string;
  path: string;
  /** Paths in the scenario are relative to it. */
  folder: string;
  scene?: Scene;
}

function sceneIn(given: z.output<typeof scenarioTables>['scene'], folder: string): Scene | undefined {
  if (typeof given === 'string')
    return loadScene(presetNames().includes(given) ? given : resolve(folder, given)).scene;
  if (!given) return undefined;
  const { datatype, sampleRateHz, frequencyHz, horns } = thesisScene();
  return sceneOf(
    { datatype, sampleRateHz, frequencyHz, horns, ...given } as z.output<typeof sceneSchema>,
    folder,
  );
}

function scenarioOf(given: z.output<typeof scenarioTables>, path: string): Scenario {
  const folder = dirname(resolve(path));
  return { ...given, name: basename(path, extname(path)), path, folder, scene: sceneIn(given.scene, folder) };
}

export const loadScenario = async (path: string): Promise<Scenario> =>
  scenarioOf(await loadToml(path, schema, OPTIONS), path);

/** Checks the text of what is, or will be, the file `path`. */
export const parseScenario = (text: string, path: string): Scenario =>
  scenarioOf(parseToml(text, path, schema, OPTIONS), path);

const filesIn = (folder: string): string[] =>
  readdirSync(folder)
    .filter((file) => file.endsWith(EXTENSION))
    .sort()
    .map((file) => join(folder, file));

export const builtInScenario = (name: string): Promise<Scenario> => loadScenario(FOLDER + name + EXTENSION);

export const builtInScenarios = (): Promise<Scenario[]> => Promise.all(filesIn(FOLDER).map(loadScenario));

/** A built-in scenario's name, a file, or a folder of them. Write `./gain` for a file that has a built-in name. */
export async function findScenarios(name: string): Promise<Scenario[]> {
  const known = filesIn(FOLDER).map((path) => basename(path, EXTENSION));
  if (known.includes(name)) return [await builtInScenario(name)];
  if (!existsSync(name) && !/[./\\]/.test(name)) {
    throw new UsageError(
      `"${name}" is neither a file nor a built-in scenario; the nearest is "${nearestName(name, known)}" (see lnbeam hil list).`,
    );
  }
  const paths = existsSync(name) && statSync(name).isDirectory() ? filesIn(name) : [name];
  if (paths.length === 0) throw new UsageError(`The folder ${name} holds no ${EXTENSION} file.`);
  return Promise.all(paths.map(loadScenario));
}
