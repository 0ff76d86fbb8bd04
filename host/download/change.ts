// Tells when a carrier has come or gone, at a small share of the cost of a scan.
//
// A measurement is compared with a baseline over bands of several widths. For covariances R₀ and R₁ of N horns,
// trace(R₀⁻¹·R₁) − N is the SINR that a new source would have in the best beam, so a weak carrier shows even under
// a strong one. A power spectrum is the case N = 1.
import { addScaled, dot, inverse, type Matrix, sizeOf } from '../dsp/hermitian.js';
import type { Cells } from '../targets/cells.js';
import { blindSpan } from '../targets/detection/spurious.js';
import type { Pilot } from '../targets/types.js';

/** The SINR of the weakest carrier that matters: QPSK 1/4 needs 0.58, and one that ends shows as 0.37. */
export const LEAST_SINR = 0.3;
/** In standard deviations. Over a few hundred bands, noise then passes for a change about once in 10⁴ tests. */
const SIGNIFICANCE = 6;
/** Each band is this many of the next narrower. */
const BAND_RATIO = 4;
/** A band needs this many snapshots for each horn before its inverse is worth anything. */
const LEAST_SNAPSHOTS_PER_HORN = 16;

/** A matrix for each frequency cell. `Cells` is one of these. */
export interface ChangeMeasurement {
  matrices: readonly Matrix[];
  /** The independent snapshots in the sum of so many neighbouring cells. */
  snapshotsIn(width: number): number;
}

/** Leaves out the pilot's cells. What is left of a tone is not noise, so it varies more than the test allows for. */
export function withoutPilot(cells: Cells, pilot: Pilot | undefined): ChangeMeasurement {
  const { start, end } = blindSpan(cells, { pilot });
  return {
    matrices: cells.matrices.filter((_, cell) => cell < start || cell >= end),
    snapshotsIn: (width) => cells.snapshotsIn(width),
  };
}

/** The sums of the cells, in bands from one cell wide up to all of them. */
function bandsOf(measurement: ChangeMeasurement): { sum: Matrix; snapshots: number }[] {
  const { matrices } = measurement;
  const bands = [];
  for (let level = matrices, width = 1; level.length > 0; width *= BAND_RATIO) {
    const whole = measurement.snapshotsIn(width);
    const last = measurement.snapshotsIn(matrices.length - (level.length - 1) * width);
    const wider: Matrix[] = [];
    for (let n = 0; n < level.length; n++) {
      bands.push({ sum: level[n], snapshots: n < level.length - 1 ? whole : last });
      if (n % BAND_RATIO === 0) wider.push(level[n].slice());
      else addScaled(wider[wider.length - 1], level[n], 1);
    }
    level = level.length > 1 ? wider : [];
  }
  return bands;
}

export class Baseline {
  /** A band has an inverse if it has enough snapshots. */
  private bands?: { inverse?: Matrix; snapshots: number }[];

  constructor(
    private readonly before: ChangeMeasurement,
    private readonly leastSinr = LEAST_SINR,
  ) {}

  differsFrom(now: ChangeMeasurement): boolean {
    const { before, leastSinr } = this;
    if (now.matrices.length !== before.matrices.length) return true;
    if (now.matrices.length === 0) return false;
    const horns = sizeOf(before.matrices[0]);
    if (sizeOf(now.matrices[0]) !== horns) return true;
    const bands = (this.bands ??= bandsOf(before).map(({ sum, snapshots }) => ({
      inverse: snapshots >= LEAST_SNAPSHOTS_PER_HORN * horns ? inverse(sum) : undefined,
      snapshots,
    })));
    return bandsOf(now).some(({ sum, snapshots: fresh }, band) => {
      const { inverse, snapshots: old } = bands[band];
      if (!inverse) return false;
      // The inverse of an estimate from K snapshots is K / (K − N) too large on average.
      const trace = dot(inverse, sum)[0] * (1 - horns / old);
      const deviation = Math.sqrt(horns / old + horns / fresh);
      // The ratio has a long tail upward, so it is judged by its logarithm.
      return (
        Math.abs(trace - horns) > leastSinr &&
        horns * Math.abs(Math.log(trace / horns)) > SIGNIFICANCE * deviation
      );
    });
  }
}
