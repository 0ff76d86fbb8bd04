// 8-bit frames, from the ring to quads. See assembly/beam/quads.ts for that form.
import type { Datatype } from '../../capture/datatype.js';
import type { Address } from '../../base/wasm/layout.js';
import { RECIPE, SIGN_BIT, ZERO_BYTE } from '../../capture/recipe.js';
import { LANES, VECTOR_BYTES } from '../../dsp/kernels.js';
import type { Context } from '../plan/context.js';
import { GATHERED_GROUPS } from '../plan/memory-map.js';
import { slipsOf, type Slip } from './unpacker.js';

const ALL_LANES = 2 ** LANES - 1;

export const framesPerQuad = ({ complex }: Datatype): number => (complex ? 2 : 4);

/** What one 16-bit number of an unpacked window holds. */
export interface QuadNumber {
  frame: number;
  /** 0 for I or a real sample, and 1 for Q. */
  part: number;
  negated: boolean;
}

/** The first or second (`half`) number of each lane in a window's `vector`th vector. */
export function quadNumber({ complex }: Datatype, vector: number, half: number): QuadNumber {
  const mirrored = vector % 2 === 1;
  if (complex) return { frame: vector, part: half, negated: mirrored && half === 1 };
  return { frame: 2 * vector + (mirrored ? 1 - half : half), part: 0, negated: false };
}

export class Quads {
  /** A byte is always a number. */
  readonly badChannel = undefined;
  readonly framesPerQuad: number;
  /** The most quads that can be asked for at once. */
  readonly capacity: number;
  private readonly slips: Slip[][];
  private readonly slipped: boolean;

  constructor(private readonly context: Context) {
    const { plan, map } = context;
    this.framesPerQuad = framesPerQuad(plan.datatype);
    this.capacity = map.quadCapacity;
    this.slips = Array.from({ length: plan.groups }, (_, group) => slipsOf(plan, group));
    this.slipped = plan.slips.some(Boolean);
  }

  /**
   * The address of a group's `count` quads, from a ring position that may lie before or past the ring's ends. With
   * `inTurn`, the caller asks for the same frames of each group in order, so several groups can be gathered at once.
   */
  at(group: number, position: number, count: number, inTurn: boolean): Address {
    const { plan, map, own } = this.context;
    const slips = this.slips[group];
    const start = (position + slips[0].frames + map.ringFrames) % map.ringFrames;
    const inPlace = plan.channels === LANES && slips.length === 1;
    if (inPlace && start + count * this.framesPerQuad <= map.ringFrames)
      return map.ring + start * plan.frameBytes;

    const place = group % GATHERED_GROUPS;
    if (inTurn && group - place + 1 < plan.groups && !this.slipped) {
      if (place === 0) this.gather(group, start, count, undefined);
      return own.quads + place * map.quadStride;
    }
    // The first slip fills every lane, and the others replace their own.
    this.gather(group, start, count, ALL_LANES);
    for (let n = 1; n < slips.length; n++)
      this.gather(
        group,
        (position + slips[n].frames + map.ringFrames) % map.ringFrames,
        count,
        slips[n].lanes,
      );
    return own.quads;
  }

  /** Writes the recipe, which all threads share: call it on one, before any unpacks. */
  writeRecipes(): this {
    const { plan, map, space } = this.context;
    const { datatype } = plan;
    const recipe = space.bytes.subarray(map.quadRecipe, map.quadRecipe + RECIPE.lanes);
    recipe.fill(ZERO_BYTE);
    for (let n = 0; n < VECTOR_BYTES; n++) {
      const lane = (n >> 1) % LANES;
      const { frame, part, negated } = quadNumber(datatype, Math.floor(n / (2 * LANES)), n % 2);
      const from = (frame * LANES + lane) * datatype.sampleBytes + part;
      recipe[2 * n] = from;
      recipe[RECIPE.flip + from] = (datatype.kind === 'signed' ? SIGN_BIT : 0) ^ (negated ? 0xff : 0);
    }
    return this;
  }

  /** Gathers some lanes of one group or, with no `lanes`, several whole groups. */
  private gather(group: number, start: number, count: number, lanes: number | undefined): void {
    const { plan, map, space, own } = this.context;
    const { frameBytes, datatype } = plan;
    for (let done = 0; done < count;) {
      const position = (start + done * this.framesPerQuad) % map.ringFrames;
      const run = Math.min(count - done, Math.ceil((map.ringFrames - position) / this.framesPerQuad));
      const source = map.ring + position * frameBytes + group * LANES * datatype.sampleBytes;
      const target = own.quads + done * VECTOR_BYTES;
      if (lanes) space.kernels.gatherQuads(source, frameBytes, datatype.complex, lanes, target, run);
      else space.kernels.gatherFourQuads(source, frameBytes, datatype.complex, target, map.quadStride, run);
      done += run;
    }
  }
}
