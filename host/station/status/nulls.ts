// Which of a beam's nulls it really has.
import type { WeightContext } from '../../array/beam.js';
import type { Direction } from '../../array/geometry.js';
import { steeredBeam } from '../../array/steering.js';
import { usableSteering } from '../../targets/steering/fixed-beam.js';
import type { BeamSpec } from '../../targets/types.js';
import { arrayPower, weightPairs } from '../../array/pattern.js';
import { weighted } from '../../dsp/hermitian.js';

/** A null passes less than this share of the beam's own power: −30 dB, where one that is placed gives −100. */
const NULL_DEPTH = 1e-3;

/** `context` is for one frequency, and `direction` is where the beam points now. */
export function unplacedNulls(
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
