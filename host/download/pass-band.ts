// The band that a pass forms. The narrower it is, the lower the beams' rate, and the less there is to form, to copy
// and to filter.
import type { Band } from '../base/units.js';
import type { StreamFormat } from '../capture/stream.js';
import { modelArray } from '../engine/array-model.js';
import { planPipeline, type Plan } from '../engine/plan/plan.js';
import type { Scanned } from '../targets/scan.js';
import type { Target } from '../targets/types.js';
import { calibrationOf } from '../engine/settings.js';

/** A carrier reaches 0.675 of its symbol rate to each side. */
const WHOLE_REACH = 0.7;
/**
 * Its skirts hold next to nothing. The band must be flat so far, in symbol rates, and at half its amplitude no nearer
 * than so far. That changes the symbols by under −50 dB, or by under −40 dB where the noise is 25 dB above that.
 */
const LEAST_REACH = { clear: { flat: 0.58, half: 0.64 }, noisy: { flat: 0.56, half: 0.62 } };
const NOISY_UNDER_DB = 15;

/** The band that goes so far from each carrier's centre, and a cell further for the scan's error. */
function bandReaching(
  carriers: readonly Target[],
  { output, cells }: Scanned,
  reachHz: (carrier: Target) => number,
): Band {
  const edges = (side: number): number[] =>
    carriers.map((carrier) => carrier.frequencyHz + side * (reachHz(carrier) + cells.cellHz));
  return {
    lowHz: Math.max(output.band.lowHz, Math.min(...edges(-1))),
    highHz: Math.min(output.band.highHz, Math.max(...edges(1))),
  };
}

export const wholeBandOf = (carriers: readonly Target[], scanned: Scanned): Band =>
  bandReaching(carriers, scanned, ({ bandwidthHz }) => WHOLE_REACH * bandwidthHz);

/** The carriers' whole band, or one that trims their skirts if that halves the beams' rate. */
export async function cheapestBandOf(
  carriers: readonly Target[],
  scanned: Scanned,
  format: StreamFormat,
): Promise<Band> {
  const calibration = await calibrationOf(scanned.settings);
  const planFor = (band: Band): Plan =>
    planPipeline(
      modelArray(format, { ...scanned.settings, band }, calibration, () => {}),
      carriers.length,
      1,
    );
  const leastFor = ({ band: { edgeHz } }: Plan): Band =>
    bandReaching(carriers, scanned, ({ bandwidthHz, beamSnrDb }) => {
      const { flat, half } = LEAST_REACH[beamSnrDb < NOISY_UNDER_DB ? 'noisy' : 'clear'];
      return Math.max(flat * bandwidthHz, half * bandwidthHz - edgeHz / 2);
    });
  const whole = wholeBandOf(carriers, scanned);
  const plan = planFor(whole);
  const least = leastFor(plan);
  // What half the rate can hold between its two edges, less a hertz for rounding.
  const roomHz = plan.sampleRateHz / plan.decimation / 2 - 2 * plan.band.edgeHz - 1;
  const spareHz = roomHz - (least.highHz - least.lowHz);
  if (spareHz < 0) return whole;
  const trimmed = {
    lowHz: Math.max(whole.lowHz, least.lowHz - spareHz / 2),
    highHz: Math.min(whole.highHz, least.highHz + spareHz / 2),
  };
  // A narrower band may be planned with steeper edges.
  const next = planFor(trimmed);
  const needed = leastFor(next);
  const holds = trimmed.lowHz <= needed.lowHz && trimmed.highHz >= needed.highHz;
  return holds && next.decimation > plan.decimation ? trimmed : whole;
}
