// The measurements behind a report. The whole capture is read once, and its start is held for further passes.
import { advancesS } from '../../array/geometry.js';
import { calibrate, type CalibrateResult } from '../../calibration/calibrate.js';
import { type PacketCounts, type SampleStream, type StreamFormat, rateOf } from '../../capture/stream.js';
import type { ArraySettings, OutputFormat } from '../../engine/types.js';
import type { Warn } from '../../base/errors.js';
import { type Band, checkDuration } from '../../base/units.js';
import { Cells } from '../../targets/cells.js';
import { Excerpt, excerptFrames, skip } from '../../targets/excerpt.js';
import { canSearch, findIn, sourcesOf } from '../../targets/detection/find.js';
import { checkImages } from '../../targets/images.js';
import { findOptionsOf, pilotOf } from '../../targets/pilot.js';
import type { Pilot, Target } from '../../targets/types.js';
import { type PhaseFit, phaseFits, snrGainsDb } from './coherence.js';
import { hornBeams, runMeter, unlessUnusable } from './passes.js';
import { ResidualMeter, type Residuals } from './residual-meter.js';
import { type CaptureHealth, monitorCapture } from './health.js';
import type { Calibration } from '../../array/calibration.js';
import { resolveSettings } from '../../engine/settings.js';

const PLOTTED_FRAMES = 2 ** 22;
const PLOTTED_HORNS = 7;

export interface MeasureOptions {
  /** How much of the stream to judge; by default all of a recording, and the first moments of a live source. */
  durationS?: number;
  /** How much of the stream to pass over first. */
  skipS?: number;
  warn?: Warn;
  onProgress?(frames: number): void;
}

export interface MeasuredTarget extends Target {
  /** A beam's SNR over the mean horn's; null where it cannot be measured. */
  snrGainDb: number | null;
}

export interface Measurements {
  format: StreamFormat & { sampleRateHz: number };
  description: string;
  packets: PacketCounts | undefined;
  health: CaptureHealth;
  /** How long the start that was plotted lasts. */
  plottedS: number;
  pilot: (Pilot & { stated: boolean }) | undefined;
  /** Whether the sky is the phase reference. */
  sky: boolean;
  /** Whether a calibration, or the sky, gave the cables' delays. */
  cablesKnown: boolean;
  /** The horns that are drawn, in order: in a large array, `typical` and the worst. */
  shown: number[];
  /** A horn of middling quality, with which beams are compared. */
  typical: number;
  /** The horns that were in the sum while plotting. */
  summed: number[];
  targets: MeasuredTarget[];
  /** Where there are more sources than the horns can part. */
  crowded: Band[];
  fits: PhaseFit[];
  tone?: CalibrateResult;
  residuals?: Residuals;
  /** The start of the capture, and what gives the same pilot and geometry on another pass over it. */
  excerpt: Excerpt;
  settings: ArraySettings;
  cells: Cells | null;
}

function chooseHorns({ horns, reference }: CaptureHealth): Pick<Measurements, 'shown' | 'typical'> {
  const worth = (n: number): number =>
    1000 * horns[n].inSumFraction + (horns[n].cn0DbHz ?? horns[n].levelDbfs ?? 0);
  const worstFirst = [...horns.keys()].sort((a, b) => worth(a) - worth(b));
  const best = Math.max(...horns.map(({ inSumFraction }) => inSumFraction));
  const steady = worstFirst.filter((n) => horns[n].inSumFraction === best);
  const typical =
    horns[reference].cn0DbHz === null && steady.includes(reference) ? reference : steady[steady.length >> 1];
  const shown = [...new Set([typical, ...worstFirst])].slice(0, PLOTTED_HORNS).sort((a, b) => a - b);
  return { shown, typical };
}

async function measurePilot(found: Measurements): Promise<void> {
  const { pilot, health, typical, summed, excerpt, settings } = found;
  const { positionsM, horns, output } = health;
  const reference = summed.includes(health.reference) ? health.reference : typical;
  const { cn0DbHz } = horns[typical];
  if (!pilot || cn0DbHz === null) return;
  const durationS = found.plottedS;
  found.tone = await unlessUnusable(() =>
    calibrate(excerpt.open(), { ...settings, reference }, { durationS }),
  );
  const pilotHz = pilot.frequencyHz;
  const expectedRad = advancesS(positionsM, pilot.direction).map(
    (advanceS) => 2 * Math.PI * pilotHz * advanceS,
  );
  if (pilotHz <= output.band.lowHz || pilotHz >= output.band.highHz) return;
  const make = (format: OutputFormat, samples: number): ResidualMeter =>
    new ResidualMeter(format, samples, { pilotHz, cn0DbHz, expectedRad, reference });
  found.residuals = (await runMeter(excerpt, settings, hornBeams([...horns.keys()]), make))?.result;
}

async function measureTargets(found: Measurements, cells: Cells): Promise<void> {
  const { format, excerpt, settings } = found;
  const { status } = found.health;
  const options = findOptionsOf(format, status, settings);
  const list = await checkImages(findIn(cells, options), options.mirrorHz, excerpt, settings, cells.channels);
  const gainsDb = snrGainsDb(cells, sourcesOf(list), status.pilotHz);
  found.crowded = list.crowded;
  found.targets = list.targets.map((target, n) => ({ ...target, snrGainDb: gainsDb[n] }));
  found.fits = phaseFits(cells, status.pilotHz);
}

export async function measureCapture(
  stream: SampleStream,
  given: ArraySettings,
  options: MeasureOptions,
): Promise<Measurements> {
  const { durationS, warn, onProgress } = options;
  checkDuration(durationS);
  const stated = { ...(await resolveSettings(given)), removePilot: false };
  const calibration = stated.calibration as Calibration | undefined;
  const sampleRateHz = rateOf(stream.format);
  const maxFrames = durationS === undefined ? Infinity : Math.ceil(durationS * sampleRateHz);
  const frames = Math.min(maxFrames, PLOTTED_FRAMES, excerptFrames(stream, undefined));
  const excerpt = await Excerpt.hold(stream, frames, await skip(stream, options.skipS));
  const plottedS = excerpt.frames / sampleRateHz;
  const whole = stream.live && durationS === undefined ? excerpt.open() : excerpt.resume();
  const health = await monitorCapture(whole, stated, plottedS, { maxFrames, warn, onProgress });

  const { status, positionsM, covariance } = health;
  const pilot = pilotOf(status, stated);
  const pilotStated = typeof given.pilot === 'number' || !!calibration?.pilot?.stated;
  const cells = covariance && new Cells(covariance, positionsM);
  const settings: ArraySettings = { ...stated, positionsM: [...positionsM], ...health.repeat };
  const found: Measurements = {
    format: { ...stream.format, sampleRateHz },
    description: stream.description,
    packets: stream.packets && { ...stream.packets },
    pilot: pilot && { ...pilot, stated: pilotStated },
    sky: stated.pilot === 'sky',
    cablesKnown: stated.pilot === 'sky' || !!calibration?.wideband,
    summed: cells?.channels ?? [],
    health,
    plottedS,
    ...chooseHorns(health),
    targets: [],
    crowded: [],
    fits: [],
    excerpt,
    settings,
    cells,
  };
  if (!cells || found.summed.length === 0) return found;

  if (canSearch(cells)) await measureTargets(found, cells);
  await measurePilot(found);
  return found;
}
