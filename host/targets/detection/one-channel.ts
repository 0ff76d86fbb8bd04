// One channel has no directions to tell signal from noise by, so it finds what stands above the band's floor.
import { trace } from '../../dsp/hermitian.js';
import { weightedQuantile } from '../../dsp/statistics.js';
import { type Cells, sharedCells, type CellSpan } from '../cells.js';
import type { Candidate } from './candidates.js';
import { emissionsIn, emptyProfile } from './emissions.js';
import { steadySpans } from './segments.js';

/** The floor is the level that this share of the band lies under, so a tenth of the band must be free. */
const FLOOR_QUANTILE = 0.1;
/** Only a digital filter leaves so little at both edges. Its roll-off takes at most this share of what it passes. */
const STOP_BAND = 1e-6;
const ROLL_OFF_SHARE = 0.1;
/** A source must stand above the floor by more than a receiver's ripple, and by more than noise does once in 10⁹. */
const LEAST_SNR = 0.5;
const LEAST_SIGMAS = 6;

/** A saved beam is empty beyond its band, and neither that nor the roll-off shows its noise. */
function passBand({ matrices, count }: Cells): CellSpan {
  const levels = matrices.map(trace);
  const least = STOP_BAND * weightedQuantile(levels, levels, 0.5);
  const start = levels.findIndex((level) => level > least);
  const end = levels.findLastIndex((level) => level > least) + 1;
  if (start === 0 || end === count) return { start: 0, end: count };
  const rollOff = Math.floor(ROLL_OFF_SHARE * (end - start));
  return { start: start + rollOff, end: end - rollOff };
}

export function oneChannelCandidates(cells: Cells, blind: CellSpan): Candidate[] {
  const spans = steadySpans(cells);
  const level = (matrix: Float64Array): number => trace(matrix) / cells.channels.length;
  const passed = passBand(cells);
  const noise = weightedQuantile(
    spans.map(({ matrix }) => level(matrix)),
    spans.map((span) => sharedCells(span, passed)),
    FLOOR_QUANTILE,
  );
  const profile = emptyProfile(cells.count);
  profile.noises.fill(noise);
  for (const { start, end, matrix } of spans) {
    const error = level(matrix) / Math.sqrt(cells.snapshotsIn(end - start));
    if (level(matrix) - noise < LEAST_SIGMAS * error) continue;
    for (let cell = start; cell < end; cell++) profile.powers[cell] = level(cells.matrices[cell]) - noise;
    profile.levels.fill(level(matrix) - noise, start, end);
    profile.errors.fill(error, start, end);
  }
  const noDirection = {
    bearing: null,
    noiseError: 0,
    error: 0,
    misfit: 0,
    distortion: 0,
    among: 1,
    confusion: 0,
    parts: [],
  };
  return emissionsIn(profile, { start: 0, end: cells.count }, cells.snapshots, blind)
    .filter(({ power, width }) => power > LEAST_SNR * width * noise)
    .map((emission) => ({ ...emission, ...noDirection, noise }));
}
