// A steered beam that refuses directions and nulls that the array cannot have, and warns of nulls that cost much SNR.
import type { Direction } from '../../array/geometry.js';
import { steeredBeam } from '../../array/steering.js';
import type { Beam, Steering, WeightContext } from '../../array/beam.js';
import { UsageError, type Warn } from '../../base/errors.js';
import { powerToDb } from '../../base/units.js';
import { Aperture } from '../aperture.js';
import { arrayPower, weightPairs } from '../../array/pattern.js';
import { energy } from '../../dsp/hermitian.js';

/** A beam is this alike to a null that would take all of it: they are within about 1% of a beamwidth. */
const SAME_DIRECTION = 0.9995;
const COSTLY_NULLS_DB = 6;

const describe = ({ angleDeg, elevationDeg }: Direction): string =>
  elevationDeg ? `${+angleDeg.toFixed(2)}:${+elevationDeg.toFixed(2)}°` : `${+angleDeg.toFixed(2)}°`;

/** The power that weights at one frequency pass from a direction, over the most that weights so large could. */
function efficiency(weights: Float64Array, context: WeightContext, direction: Direction): number {
  const { positionsM, frequenciesHz } = context;
  const power = arrayPower(positionsM, weightPairs(weights), frequenciesHz[0], direction);
  return power / (energy(weights) * positionsM.length);
}

/** The steering without any null that lies on the beam itself. */
export function usableSteering(
  id: string,
  steering: Steering,
  context: WeightContext,
  warn?: Warn,
): Steering {
  if (!steering.nulls?.length) return steering;
  const { frequenciesHz, positionsM } = context;
  const middle: WeightContext = {
    positionsM,
    frequenciesHz: Float64Array.of(frequenciesHz[frequenciesHz.length >> 1]),
    channelGains: positionsM.map(() => 1),
  };
  const plain = steeredBeam(id, { ...steering, nulls: [], taper: 'uniform' }).weights(middle);
  const nulls = steering.nulls.filter((direction) => {
    if (efficiency(plain, middle, direction) < SAME_DIRECTION) return true;
    warn?.(
      `Beam ${id} has no null at ${describe(direction)}: the array cannot tell that from where it points.`,
    );
    return false;
  });
  const distinct = new Set(nulls.map((direction) => describe(direction))).size;
  if (distinct >= positionsM.length) {
    throw new UsageError(
      `Beam ${id} asks for ${distinct} nulls, but ${positionsM.length} channels can place at most ` +
        `${positionsM.length - 1}. Give fewer nulls.`,
    );
  }
  const nulled = steeredBeam(id, { ...steering, nulls, taper: 'uniform' }).weights(middle);
  if (-powerToDb(efficiency(nulled, middle, steering)) > COSTLY_NULLS_DB) {
    warn?.(
      `The nulls of beam ${id} cost it over ${COSTLY_NULLS_DB} dB of SNR: they are close to it, or to a grating lobe of it.`,
    );
  }
  return { ...steering, nulls };
}

export function fixedBeam(id: string, steering: Steering, warn?: Warn): Beam {
  return {
    id,
    weights(context) {
      const rear = [steering, ...(steering.nulls ?? [])].find(({ angleDeg }) => Math.abs(angleDeg) > 90);
      if (rear && !new Aperture(context.positionsM).hasDepth) {
        throw new UsageError(
          `The angles of beam ${id} must be from -90 to 90, not ${rear.angleDeg}: a flat array cannot tell front from rear.`,
        );
      }
      return steeredBeam(id, usableSteering(id, steering, context, warn)).weights(context);
    },
  };
}
