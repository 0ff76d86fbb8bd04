// Power against angle and frequency, for drawing.
import type { Position } from '../array/geometry.js';
import type { Covariance } from '../engine/types.js';
import { powerToDb } from '../base/units.js';
import { bearingOf } from './aperture.js';
import { Cells, widthOf } from './cells.js';
import { SearchRegion } from './detection/search-region.js';
import { spatialSpectrum } from './detection/spatial-spectrum.js';
import { leastSnapshots } from './detection/segments.js';
import { guessedNoise, subspaceOf } from './detection/subspace.js';
import type { AngleFrequencyMap, ScanMethod, SearchWindow } from './types.js';

export interface MapOptions {
  /** `capon` by default: it is a true power, and has no side lobes to mistake for sources. */
  method?: ScanMethod;
  window?: Partial<SearchWindow>;
  /** The columns, and the most rows. Rows are joined further when there are too few snapshots for them. */
  angles?: number;
  frequencies?: number;
}

const DEFAULT_ANGLES = 121;
const DEFAULT_FREQUENCIES = 96;
const LOWEST_RATIO = 1e-3;

/** The map is 0 dB all over when fewer than two horns are in the sum. */
export function angleFrequencyMap(
  covariance: Covariance,
  positionsM: readonly Position[],
  options: MapOptions = {},
): AngleFrequencyMap {
  const { method = 'capon', angles = DEFAULT_ANGLES, frequencies = DEFAULT_FREQUENCIES } = options;
  const cells = new Cells(covariance, positionsM);
  const { aperture } = cells;
  const region = new SearchRegion(aperture, cells.centreHz, options.window);
  const [lowDeg, highDeg] = aperture.axes.includes(0) ? region.window.angleDeg : [-90, 90];
  const anglesDeg = Array.from(
    { length: angles },
    (_, n) => lowDeg + ((highDeg - lowDeg) * n) / (angles - 1),
  );
  const bearings = anglesDeg.map((angleDeg) => bearingOf({ angleDeg }));
  const least = leastSnapshots(aperture.elements);
  let width = Math.ceil(cells.count / frequencies);
  while (width < cells.count && cells.snapshotsIn(width) < least) width++;
  const spans = Array.from({ length: Math.floor(cells.count / width) }, (_, n) => ({
    start: n * width,
    end: (n + 1) * width,
  }));
  const powerDb = new Float32Array(spans.length * angles);
  spans.forEach((span, row) => {
    const snapshots = cells.snapshotsIn(widthOf(span));
    if (aperture.axes.length === 0 || snapshots < least) return;
    const matrix = cells.mean(span);
    const subspace = subspaceOf(matrix, snapshots, guessedNoise(cells));
    const power = spatialSpectrum(method, { matrix, subspace }, aperture, cells.middleHz(span));
    powerDb.set(
      bearings.map((bearing) => powerToDb(Math.max(LOWEST_RATIO, power(bearing)))),
      row * angles,
    );
  });
  return { anglesDeg, frequenciesHz: spans.map((span) => cells.middleHz(span)), powerDb };
}
