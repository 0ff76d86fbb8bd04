// Turns a recording into a scenario: plays it through the rig once, and writes down what came out as what is expected.
import { basename, relative, resolve } from 'node:path';
import { stringify } from 'smol-toml';
import { type OpenSettings, openSource } from '../../host/capture/open.js';
import { PACKET_SETTINGS, SOURCE_SETTINGS } from '../../host/capture/options.js';
import { frameBytes } from '../../host/capture/stream.js';
import { ARRAY_SETTINGS } from '../../host/engine/options.js';
import type { ArraySettings } from '../../host/engine/types.js';
import { LnbeamError, UsageError, type Warn } from '../../host/base/errors.js';
import type { LnbMode } from '../../host/devices/lnb/modes.js';
import { checkStation } from '../../host/station/settings/check.js';
import { type DownloadOutputSettings, emptySettings } from '../../host/station/settings/settings.js';
import type { BeamSpec } from '../../host/targets/types.js';
import { packetBytesFor } from './bench.js';
import { UNPINNED_SHARE } from './pinned-packets.js';
import { runScenario } from './run.js';
import { parseScenario, SCENARIO_VERSION } from './scenario-file.js';
import { MAX_SAMPLES } from './steps.js';
import { sectionOf, type Table, tableOf } from './toml-table.js';
import type { RigCheck } from './verdict.js';

/** Far more than rounding moves a figure, and less than a real change of behaviour does. */
const TOLERANCES = { offset_hz: 10, cn0_db_hz: 0.5, spectrum_dbfs: 0.1 };
const HEADER =
  '# Written by `lnbeam hil add`. The figures are what lnbeam gave then, and not an independent truth.\n';

export interface RegressionCase {
  /** Where the scenario will be. */
  path: string;
  sources: string[];
  source: OpenSettings;
  array: ArraySettings;
  beams: BeamSpec[];
  /** The downloads whose packets are pinned. */
  downloads: Pick<
    DownloadOutputSettings,
    'name' | 'beam' | 'frequencyHz' | 'symbolRate' | 'codeRate' | 'goldCode'
  >[];
  mode?: LnbMode;
  samples?: number;
}

function beamTable({ id, direction, follow, nulls, taper, adaptive }: BeamSpec): Table {
  if (follow && follow.kind !== 'target') {
    throw new UsageError(
      `Beam ${id} follows the time and the site. Give a regression case angles, or --follow.`,
    );
  }
  return tableOf({
    id,
    ...direction,
    ...(follow && { follow: 'target', frequency: follow.frequencyHz, bandwidth: follow.bandwidthHz }),
    nulls: nulls?.length
      ? nulls.map(({ angleDeg, elevationDeg }) => (elevationDeg ? [angleDeg, elevationDeg] : angleDeg))
      : undefined,
    taper,
    adaptive: adaptive || undefined,
  });
}

function tablesOf(
  { path, sources, source, array, beams, downloads, mode }: RegressionCase,
  samples?: number,
): Table {
  const near = (name: string): string => relative(resolve(path, '..'), resolve(name));
  if (source.capture !== undefined)
    throw new UsageError('A scenario plays a whole recording. Save that capture with `lnbeam record` first.');
  const { band, calibration } = array;
  const values = {
    ...source,
    ...array,
    band: band && [band.lowHz, band.highHz],
    calibration: typeof calibration === 'string' ? near(calibration) : undefined,
    // These apply only to a live source.
    queueBytes: undefined,
    idleTimeoutS: undefined,
    receiver: undefined,
  };
  const section = (name: string): Table =>
    sectionOf({ ...SOURCE_SETTINGS, ...PACKET_SETTINGS, ...ARRAY_SETTINGS }, name, values);
  return {
    capture: {
      source: sources.length > 1 ? sources.map(near) : near(sources[0]),
      ...section('stream'),
      ...tableOf({ mode, samples }),
    },
    // Receivers on one clock are not LNBs.
    ...(array.pilot === 'none' && { bench: { arduino: false } }),
    station: {
      array: section('array'),
      pilot: section('pilot'),
      beams: beams.map(beamTable),
      ...(downloads.length > 0 && {
        outputs: downloads.map(({ name, beam, frequencyHz: frequency, symbolRate, codeRate, goldCode }) =>
          tableOf({
            type: 'download',
            name,
            beam,
            file: `${name}.mpegts`,
            frequency,
            symbolRate,
            codeRate,
            goldCode,
          }),
        ),
      }),
    },
  };
}

function scenarioText(name: string, steps: Table[], tables: Table): string {
  const inline = (step: Table): string =>
    `  { ${Object.entries(step)
      .map(([key, value]) => `${key} = ${JSON.stringify(value).replaceAll(',', ', ')}`)
      .join(', ')} },`;
  const top = stringify({
    version: SCENARIO_VERSION,
    description: `${name} gives the same beams as it did.`,
  });
  return `${HEADER}${top.trim()}\n\nsteps = [\n${steps.map(inline).join('\n')}\n]\n\n${stringify(tables)
    .replace(/^\[.*\]\n+(?=\[)/gm, '')
    .trim()}\n`;
}

/** What is expected of a figure that came out as `measured`; nothing if it cannot be pinned. */
function stepsOf(
  figure: { expect: string; output?: string },
  measured: RigCheck['measured'],
  warn: Warn,
): Table[] {
  const values = [measured].flat();
  if (figure.expect === 'good_packets') {
    if (measured !== 0) return [{ ...figure, min: Math.ceil((1 - 2 * UNPINNED_SHARE) * Number(measured)) }];
    throw new LnbeamError(
      `The download ${figure.output} gave no good packet, so there are none to pin. Check it with \`lnbeam download\`.`,
    );
  }
  const tolerance = TOLERANCES[figure.expect as keyof typeof TOLERANCES];
  if (!tolerance) return [{ ...figure, is: measured }];
  if (values.every((value) => typeof value === 'number' && Number.isFinite(value))) {
    return [{ ...figure, value: values.map((value) => Number((value as number).toFixed(2))), tolerance }];
  }
  warn(`${figure.expect} is left out, since not every channel has one.`);
  return [];
}

/** Returns the text of the scenario. */
export async function regressionOf(given: RegressionCase, warn: Warn, signal: AbortSignal): Promise<string> {
  const { path, sources, source, array, beams } = given;
  const { decimation } = await checkStation({ ...emptySettings(), sources, source, array, beams }, warn);
  const stream = await openSource(sources, source);
  const packetFrames = packetBytesFor(stream.format) / frameBytes(stream.format);
  await stream.close();
  const most = MAX_SAMPLES * decimation;
  const samples = Math.min(given.samples ?? most, most);
  const counts = ['packets.received', 'packets.lost', 'breaks'].map((expect) => ({ expect }));
  const ofPilot = array.pilot === 'none' ? [] : [{ expect: 'offset_hz' }, { expect: 'cn0_db_hz' }];
  const figures = [
    { expect: 'locked' },
    ...counts,
    ...ofPilot,
    ...beams.map(({ id }) => ({ expect: 'spectrum_dbfs', beam: id })),
    ...given.downloads.flatMap(({ name }) =>
      ['good_packets', 'packet_runs'].map((expect) => ({ expect, output: name })),
    ),
  ];
  const textOf = (steps: Table[], limit?: number): string =>
    scenarioText(
      sources.map((name) => basename(name)).join(', '),
      [{ stop: 'at-end' }, ...steps],
      tablesOf(given, limit),
    );

  const trial = parseScenario(
    textOf(
      figures.map((figure) => ({ ...figure, is: [] })),
      samples,
    ),
    path,
  );
  const { checks, error } = await runScenario(trial, { signal });
  const broken = checks.slice(figures.length).find(({ passed }) => !passed);
  if (error ?? broken)
    throw new LnbeamError(`The rig could not play it. ${error ?? `${broken!.name}: ${broken!.detail}.`}`);
  if ([checks[0].measured].flat().length === 0) {
    throw new LnbeamError(
      'No channel is locked at the end of this recording, so there is nothing to hold lnbeam to. Check it with `lnbeam calibrate`.',
    );
  }
  const steps = figures.flatMap((figure, index) => stepsOf(figure, checks[index].measured, warn));
  const packets = Number(checks[1].measured) + Number(checks[2].measured);
  const isCut = (packets + 1) * packetFrames > samples;
  if (isCut && samples !== given.samples)
    warn(`Only the first ${samples} samples are played, which is the limit for this band.`);
  return textOf(steps, isCut ? samples : undefined);
}
