// A recipe tells the kernels how to turn four raw numbers into floats: which bytes go where, and which signs to flip.
import { VECTOR_BYTES, WORD_BYTES } from '../dsp/kernels.js';
import type { Datatype } from './datatype.js';

export const RECIPE_BYTES = 64;

export const RECIPE = { order: 0, secondOrder: 16, flip: 32, lanes: 48 };
const KIND = { integer: 0, float32: 1, float64: 2 };
/** In an order, this gives a byte of zeros. */
export const ZERO_BYTE = 0x80;
export const SIGN_BIT = 0x80;

export const kindOf = ({ kind, componentBytes }: Datatype): number =>
  kind !== 'float' ? KIND.integer : componentBytes === 4 ? KIND.float32 : KIND.float64;

/** Each number goes to the top of its lane, so all integers come out with one scale. */
export function writeRecipe(recipe: Uint8Array, { kind, componentBytes, bigEndian }: Datatype): void {
  const laneBytes = Math.max(componentBytes, WORD_BYTES);
  for (let at = 0; at < VECTOR_BYTES; at++) {
    const fromTop = laneBytes - 1 - (at % laneBytes);
    const byte =
      Math.floor(at / laneBytes) * componentBytes + (bigEndian ? fromTop : componentBytes - 1 - fromTop);
    recipe[RECIPE.order + at] = fromTop < componentBytes ? byte : ZERO_BYTE;
    recipe[RECIPE.flip + at] = kind === 'unsigned' && fromTop === 0 ? SIGN_BIT : 0;
    recipe[RECIPE.lanes + at] = 0xff;
  }
}
