import type { ReferenceInputs } from '../reference.js';
import type { PhasingKernels } from './kernels.js';
import type { SkyMap } from './memory.js';
import type { SkyPlan } from './plan.js';

/** What every part of the sky reference works with. */
export interface SkyContext extends ReferenceInputs {
  sky: SkyPlan;
  map: SkyMap;
  kernels: PhasingKernels;
}
