// Whether the horns really add. The pilot cannot say, as the tracker lines it up by construction: other signals must.
import { mean, median, sum } from '../../dsp/statistics.js';
import { bearingOf } from '../../targets/aperture.js';
import { type Cells, type CellSpan, widthOf } from '../../targets/cells.js';
import { SearchRegion } from '../../targets/detection/search-region.js';
import { diagonal, quadratic } from '../../dsp/hermitian.js';
import { leastSnapshots } from '../../targets/detection/segments.js';
import { guessedNoise, misfitIn, subspaceOf } from '../../targets/detection/subspace.js';
import type { Target } from '../../targets/types.js';
import { bandAround, powerToDb } from '../../base/units.js';

/** A target's skirts are taken to end this far from its centre: a share of its width, and some cells. */
const SKIRT = { widths: 0.7, cells: 3 };
const FLOOR_CELLS = { least: 6, most: 24 };
/** Under this SNR in a horn, a small error in the noise floor is a large one in the gain. */
const LEAST_SNR = 0.5;
/** A floor that a beam raises by more than this is not noise alone, but holds a source's skirts. */
const MOST_COMMON_FLOOR = 1.2;
const LEAST_SNAPSHOTS = 30;
/** Slices of the band, times horns: a large array gets fewer. */
const SLICE_BUDGET = 192;
const LEAST_SLICES = 8;
/** A slice is judged when its signal is this strong in a beam, and noise explains less misfit than this. */
const JUDGED = { strength: 0.25, misfit: 0.02 };

/** A slice of the band in which the horns hear something in common. */
export interface PhaseFit {
  frequencyHz: number;
  bandwidthHz: number;
  /** What the best beam loses, because no one direction explains the horns' phases. */
  lossDb: number;
}

const meet = (a: CellSpan, b: CellSpan): boolean => a.start < b.end && b.start < a.end;

/**
 * A beam's SNR on each target over the mean horn's, with the noise read beside the target. It is null where that
 * cannot be measured: the target is weak, shares its frequency, or has no quiet cells beside it.
 */
export function snrGainsDb(
  cells: Cells,
  targets: readonly Target[],
  pilotHz: number | null,
): (number | null)[] {
  const skirtOf = (hz: number, widthHz: number): CellSpan =>
    cells.spanOf(bandAround(hz, 2 * (SKIRT.widths * widthHz + SKIRT.cells * cells.cellHz)));
  const skirts = targets.map(({ frequencyHz, bandwidthHz }) => skirtOf(frequencyHz, bandwidthHz));
  const busy = pilotHz === null ? skirts : [...skirts, skirtOf(pilotHz, 0)];
  const quiet = cells.matrices
    .map((matrix, cell) => ({ cell, hz: cells.frequencyAt(cell), powers: diagonal(matrix) }))
    .filter(({ cell }) => !busy.some((span) => meet(span, { start: cell, end: cell + 1 })));
  const weights = cells.noiseGuess.map((noise) => 1 / noise);
  return targets.map(({ angleDeg, elevationDeg, frequencyHz, bandwidthHz }, index) => {
    const span = cells.spanOf(bandAround(frequencyHz, bandwidthHz));
    if (angleDeg === null || quiet.length < FLOOR_CELLS.least) return null;
    if (!(cells.snapshotsIn(widthOf(span)) >= LEAST_SNAPSHOTS)) return null;
    if (skirts.some((skirt, other) => other !== index && meet(skirt, span))) return null;
    const beside = quiet
      .toSorted((a, b) => Math.abs(a.hz - frequencyHz) - Math.abs(b.hz - frequencyHz))
      .slice(0, FLOOR_CELLS.most);
    const floors = weights.map((_, n) => median(beside.map(({ powers }) => powers[n])));
    const matrix = cells.mean(span);
    const hornSnr = mean(diagonal(matrix).map((power, n) => power / floors[n] - 1));
    const steering = cells.aperture.steering(bearingOf({ angleDeg, elevationDeg }), frequencyHz, weights);
    const beamFloor = sum(floors.map((floor, n) => floor * weights[n] ** 2));
    const besideInBeam = median(beside.map(({ cell }) => quadratic(cells.matrices[cell], steering)));
    const beamSnr = quadratic(matrix, steering) / beamFloor - 1;
    const clean = besideInBeam < MOST_COMMON_FLOOR * beamFloor;
    return clean && hornSnr >= LEAST_SNR && beamSnr > 0 ? powerToDb(beamSnr / hornSnr) : null;
  });
}

/** Unlike a scan, this also sees signals that fit no direction. Any phases fit two horns, so they give nothing. */
export function phaseFits(cells: Cells, pilotHz: number | null): PhaseFit[] {
  const { aperture } = cells;
  const { elements } = aperture;
  if (aperture.axes.length === 0) return [];
  const width = Math.ceil(cells.count / Math.max(LEAST_SLICES, SLICE_BUDGET / elements));
  const snapshots = cells.snapshotsIn(width);
  if (snapshots < leastSnapshots(elements)) return [];
  const region = new SearchRegion(aperture, cells.centreHz);
  const pilot =
    pilotHz === null ? undefined : cells.spanOf(bandAround(pilotHz, 2 * SKIRT.cells * cells.cellHz));
  return Array.from({ length: Math.floor(cells.count / width) }, (_, slice) => {
    const span = { start: slice * width, end: (slice + 1) * width };
    if (pilot && meet(span, pilot)) return [];
    const subspace = subspaceOf(cells.mean(span), snapshots, guessedNoise(cells));
    const [strength = 0] = subspace.strengths;
    const noiseMisfit = ((elements - 1) * (1 + strength)) / (snapshots * strength ** 2);
    const canTell = subspace.strengths.length + aperture.axes.length < elements;
    if (!canTell || strength < JUDGED.strength || noiseMisfit > JUDGED.misfit) return [];
    const frequencyHz = cells.middleHz(span);
    const misfit = misfitIn(subspace, aperture, frequencyHz);
    const [best] = region.minima(misfit, frequencyHz, 1);
    return best
      ? [
          {
            frequencyHz,
            bandwidthHz: width * cells.cellHz,
            lossDb: -powerToDb(1 - Math.max(0, misfit(best))),
          },
        ]
      : [];
  }).flat();
}
