// The status of a station's beams, with the nulls that each really has.
import type { WeightContext } from '../../array/beam.js';
import type { Direction } from '../../array/geometry.js';
import { steeredBeam } from '../../array/steering.js';
import { usableSteering } from '../../targets/steering/fixed-beam.js';
import type { BeamSpec } from '../../targets/types.js';
import { arrayPower, weightPairs } from '../../array/pattern.js';
import { weighted } from '../../dsp/hermitian.js';
import type { BeamController } from '../../targets/steering/controller.js';
import type { Pipeline } from '../../engine/pipeline.js';
import type { Meters } from './meters.js';
import { isInSum } from './health.js';
import type { StationBeamStatus } from '../types.js';

/** A null passes less than this share of the beam's own power: −30 dB, where one that is placed gives −100. */
const NULL_DEPTH = 1e-3;

/** `context` is for one frequency, and `direction` is where the beam points now. */
function unplacedNulls(
  { id, nulls = [], taper }: BeamSpec,
  direction: Direction,
  context: WeightContext,
): Direction[] {
  const { positionsM, frequenciesHz, channelGains } = context;
  if (nulls.length === 0 || !channelGains.some(Boolean)) return [...nulls];
  const weights = steeredBeam(id, usableSteering(id, { ...direction, nulls, taper }, context)).weights(
    context,
  );
  const pairs = weightPairs(weighted(weights, channelGains));
  const powerFrom = (from: Direction): number => arrayPower(positionsM, pairs, frequenciesHz[0], from);
  return nulls.filter((at) => !(powerFrom(at) < NULL_DEPTH * powerFrom(direction)));
}

/** With `isLocked` false, no beam claims to be following a source. */
export function beamStatuses(
  { controller, pipeline, meters }: { controller: BeamController; pipeline: Pipeline; meters: Meters },
  isLocked = true,
): StationBeamStatus[] {
  const { positionsM, output } = pipeline;
  const channelGains = pipeline.status().channels.map((channel) => Number(!isLocked || isInSum(channel)));
  const context = { frequenciesHz: Float64Array.of(output.frequencyHz), positionsM, channelGains };
  return controller.status().map((status, n) => {
    const spec = controller.specs[n];
    return {
      ...status,
      ...(!isLocked && spec.follow?.kind === 'target' && { state: 'searching' as const }),
      spec,
      unplacedNulls: unplacedNulls(spec, status.direction, context),
      powerDb: isLocked ? meters.powerDb(status.id) : null,
    };
  });
}
