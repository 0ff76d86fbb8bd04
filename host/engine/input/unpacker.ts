// Frames of any datatype, from the ring to vectors of four channels. See assembly/beam/unpack.ts for the forms.
import type { Datatype } from '../../capture/datatype.js';
import { kindOf, RECIPE, RECIPE_BYTES, SIGN_BIT, writeRecipe, ZERO_BYTE } from '../../capture/recipe.js';
import type { Context } from '../plan/context.js';
import type { Plan } from '../plan/plan.js';
import { LANES, VECTOR_BYTES, WORD_BYTES } from '../../dsp/kernels.js';

export type Form = 'pairs' | 'floats';

/** Pairs are faster, but hold 16 bits at most, and real ones can only be stepped two frames at a time. */
export const fastestForm = (datatype: Datatype, stepFrames: number): Form =>
  datatype.componentBytes <= 2 && (datatype.complex || stepFrames % 2 === 0) ? 'pairs' : 'floats';

/** In the order of `filterPairs`'s routes. */
const PAIR_KERNELS = ['unpackPairs', 'unpackDistantPairs', 'unpackDensePairs'] as const;

/** A slip, with a bit for every lane of a group that has it. */
export interface Slip {
  frames: number;
  lanes: number;
}

/** Each distinct slip in a group. */
export function slipsOf(plan: Plan, group: number): Slip[] {
  const own = plan.slips.slice(group * LANES, (group + 1) * LANES);
  return [...new Set(own)].map((frames) => ({
    frames,
    lanes: own.reduce((bits, slip, lane) => (slip === frames ? bits | (1 << lane) : bits), 0),
  }));
}

/** How one group is unpacked. */
interface Route {
  recipe: number;
  pairs: (typeof PAIR_KERNELS)[number];
  /** The index of that kernel. */
  index: number;
  slips: Slip[];
}

export class Unpacker {
  readonly vectorsPerFrame: number;
  /** What a full-scale sample is unpacked as. */
  readonly fullScale: number;
  /** The lowest channel that has held a NaN, an infinity or an absurd value. */
  badChannel: number | undefined;
  readonly framesPerStep: number;
  readonly routes: Route[];

  constructor(
    private readonly context: Context,
    readonly form: Form,
  ) {
    const { datatype, groups } = context.plan;
    this.vectorsPerFrame = (datatype.complex ? 2 : 1) / (form === 'pairs' ? 2 : 1);
    this.framesPerStep = Math.max(1, 1 / this.vectorsPerFrame);
    this.fullScale = form === 'pairs' ? 2 ** 15 : datatype.kind === 'float' ? 1 : 2 ** 31;
    this.routes = Array.from({ length: groups }, (_, group) => this.route(group));
  }

  /** Unpacks `frames` frames of one group, from a ring position that may lie before or past the ring's ends. */
  unpack(group: number, position: number, frames: number, target: number): void {
    const { slips } = this.routes[group];
    const { space, own } = this.context;
    const steps = Math.ceil(frames / this.framesPerStep);
    this.unpackSteps(group, position + slips[0].frames, steps, target);
    for (let n = 1; n < slips.length; n++) {
      this.unpackSteps(group, position + slips[n].frames, steps, own.slipped);
      space.kernels.mergeLanes(own.slipped, target, Math.ceil(frames * this.vectorsPerFrame), slips[n].lanes);
    }
  }

  private unpackSteps(group: number, position: number, steps: number, target: number): void {
    const { ringFrames } = this.context.map;
    const { framesPerStep } = this;
    const start = (position + ringFrames) % ringFrames;
    const before = Math.min(steps, Math.ceil((ringFrames - start) / framesPerStep));
    this.unpackRun(group, start, before, target);
    if (before === steps) return;
    const frames = before * framesPerStep;
    this.unpackRun(
      group,
      start + frames - ringFrames,
      steps - before,
      target + frames * this.vectorsPerFrame * VECTOR_BYTES,
    );
  }

  private unpackRun(group: number, position: number, steps: number, target: number): void {
    const { plan, map, space } = this.context;
    const { datatype, frameBytes } = plan;
    const { recipe, pairs } = this.routes[group];
    const source = map.ring + position * frameBytes + group * LANES * datatype.sampleBytes;
    if (this.form === 'pairs')
      return space.kernels[pairs](source, this.framesPerStep * frameBytes, recipe, target, steps);
    const secondHalf = datatype.complex ? 2 * datatype.sampleBytes : 0;
    const bad = space.kernels.unpackFloats(
      source,
      frameBytes,
      recipe,
      target,
      steps,
      kindOf(datatype),
      secondHalf,
    );
    if (bad) this.badChannel ??= group * LANES + Math.log2(bad & -bad);
  }

  private route(group: number): Route {
    const { plan, map } = this.context;
    const { datatype, frameBytes } = plan;
    const lanes = Math.min(LANES, plan.channels - group * LANES);
    const bytesOf = (steps: number): number =>
      (steps * this.framesPerStep - 1) * frameBytes + lanes * datatype.sampleBytes;
    const dense = bytesOf(2) <= VECTOR_BYTES && datatype.kind === 'signed';
    const pairs = dense
      ? 'unpackDensePairs'
      : bytesOf(1) <= VECTOR_BYTES
        ? 'unpackPairs'
        : 'unpackDistantPairs';
    const slips = slipsOf(plan, group);
    return { recipe: map.recipes[this.form][group], pairs, index: PAIR_KERNELS.indexOf(pairs), slips };
  }

  /** Writes the recipes, which all threads share: call it on one, before any unpacks. */
  writeRecipes(): this {
    const { plan, space } = this.context;
    this.routes.forEach(({ recipe: address, pairs }, group) => {
      const lanes = Math.min(LANES, plan.channels - group * LANES);
      const recipe = space.bytes.subarray(address, address + RECIPE_BYTES);
      if (this.form === 'pairs') return this.writePairsRecipe(recipe, lanes, pairs === 'unpackDistantPairs');
      writeRecipe(recipe, plan.datatype);
      recipe.fill(0, RECIPE.lanes + lanes * WORD_BYTES);
    });
    return this;
  }

  private writePairsRecipe(recipe: Uint8Array, lanes: number, distant: boolean): void {
    const { datatype, frameBytes } = this.context.plan;
    const { complex, componentBytes, sampleBytes, bigEndian, kind } = datatype;
    const partner = complex ? componentBytes : distant ? VECTOR_BYTES / 2 : frameBytes;
    recipe.fill(ZERO_BYTE, 0, RECIPE.flip);
    for (let slot = 0; slot < 2 * lanes; slot++) {
      const from = (slot >> 1) * sampleBytes + (slot & 1) * partner;
      // A narrow number goes to the top of its slot, which scales it and keeps its sign.
      const top = 2 * slot + 1;
      for (let byte = 0; byte < componentBytes; byte++) {
        recipe[RECIPE.order + top - byte] = from + (bigEndian ? byte : componentBytes - 1 - byte);
        recipe[RECIPE.secondOrder + top - byte] =
          recipe[RECIPE.order + top - byte] + this.framesPerStep * frameBytes;
      }
      if (kind === 'unsigned') recipe[RECIPE.flip + top] = SIGN_BIT;
    }
  }
}
