// Hands an LDPC code to the kernel that makes its schedule. assembly/fec/ldpc.ts says what a schedule is.
import type { FecMemory } from './fec-kernels.js';
import { GROUP_BITS, ldpcLayers, type Circulant } from './ldpc-codes.js';
import type { Mode } from './modcods.js';
import { VECTOR_BYTES } from '../../dsp/kernels.js';

export const GROUP_VECTORS = 24;
const EDGE_BYTES = 6;

export interface Schedule {
  groups: number;
  layers: number;
  /** Addresses of the list, and of each information vector's rotations. */
  edges: number;
  rotations: number;
  messageBytes: number;
}

/** A layer as the kernel takes it. A circulant that falls on the same vectors as a later one goes first; no layer has two. */
function layerWords(circulants: Circulant[]): number[] {
  const keys = circulants.map(({ group, shift }) => group * GROUP_VECTORS + (shift % GROUP_VECTORS));
  const repeated = circulants.filter((_, n) => keys.lastIndexOf(keys[n]) > n);
  const ordered = [...new Set([...repeated, ...circulants])];
  return [ordered.length, repeated.length, ...ordered.flatMap(({ group, shift }) => [group, shift])];
}

/** Writes the schedule of a mode's code, for a frame held at the address `beliefs`. */
export function makeSchedule(mode: Mode, beliefs: number, memory: FecMemory): Schedule {
  const [layers, groups] = [ldpcLayers(mode), mode.bchBits / GROUP_BITS];
  const words = Uint16Array.from(layers.flatMap(layerWords));
  const code = memory.take(words.byteLength).fill(new Uint8Array(words.buffer)).byteOffset;
  // A row has an edge for each circulant, two for parity, and perhaps one more.
  const [rows, circulantEdges] = [layers.length * GROUP_VECTORS, layers.flat().length * GROUP_VECTORS];
  const edges = memory.take(2 * layers.length + EDGE_BYTES * (circulantEdges + 3 * rows)).byteOffset;
  const rotations = memory.take(2 * groups * GROUP_VECTORS).byteOffset;
  memory.kernels.makeSchedule(code, groups, layers.length, beliefs, rotations, edges);
  return {
    groups,
    layers: layers.length,
    edges,
    rotations,
    messageBytes: VECTOR_BYTES * (circulantEdges + 2 * rows),
  };
}
