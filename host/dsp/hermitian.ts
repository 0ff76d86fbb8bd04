// Small complex Hermitian matrices, row by row, and vectors. Both hold interleaved re, im.
import { Layout } from '../base/wasm/layout.js';
import { compileModule, instantiate } from '../base/wasm/module.js';

export type Matrix = Float64Array;
export type Vector = Float64Array;

/** The host's view of assembly/matrix. */
interface MatrixKernels {
  cholesky(matrix: number, size: number): void;
  solve(lower: number, size: number, vectors: number, count: number): void;
  eigen(matrix: number, size: number, values: number, vectors: number, scratch: number): void;
}

/** The kernels, and room for matrices of up to `size` rows. Addresses are in bytes. */
interface MatrixWorkspace extends Record<'matrix' | 'vectors' | 'values' | 'scratch', number> {
  size: number;
  kernels: MatrixKernels;
  doubles: Float64Array;
}

const BYTES = Float64Array.BYTES_PER_ELEMENT;
/** The first workspace serves the largest array. */
const USUAL_SIZE = 64;
/** Small arrays are cut from slabs of this many numbers, since a buffer of its own costs each a microsecond. */
const SLAB_LENGTH = 2 ** 13;

let workspace: MatrixWorkspace | undefined;
let slab = new Float64Array(0);
let slabUsed = 0;

export function zeros(length: number): Float64Array {
  if (length > SLAB_LENGTH / 8) return new Float64Array(length);
  if (slabUsed + length > slab.length) [slab, slabUsed] = [new Float64Array(SLAB_LENGTH), 0];
  return slab.subarray(slabUsed, (slabUsed += length));
}

export function copyOf(values: Float64Array): Float64Array {
  const copy = zeros(values.length);
  copy.set(values);
  return copy;
}

/** The workspace, with a copy of `matrix` in it. */
function loaded(matrix: Matrix): MatrixWorkspace {
  if (!workspace || workspace.size < sizeOf(matrix)) {
    const [size, layout] = [Math.max(USUAL_SIZE, sizeOf(matrix)), new Layout()];
    const rows = (count: number): number => layout.reserve(2 * count * size * BYTES);
    const at = { matrix: rows(size), vectors: rows(size), values: rows(1), scratch: rows(3) };
    const memory = layout.allocate();
    const kernels = instantiate<MatrixKernels>(compileModule('matrix', 'plain'), memory);
    workspace = { ...at, size, kernels, doubles: new Float64Array(memory.buffer) };
  }
  workspace.doubles.set(matrix, workspace.matrix / BYTES);
  return workspace;
}

const read = ({ doubles }: MatrixWorkspace, address: number, length: number): Float64Array =>
  copyOf(doubles.subarray(address / BYTES, address / BYTES + length));

export const sizeOf = (matrix: Matrix): number => Math.round(Math.sqrt(matrix.length / 2));

export function diagonal(matrix: Matrix): number[] {
  const [size, values]: [number, number[]] = [sizeOf(matrix), []];
  for (let i = 0; i < size; i++) values.push(matrix[2 * i * (size + 1)]);
  return values;
}

export function trace(matrix: Matrix): number {
  const stride = 2 * (sizeOf(matrix) + 1);
  let sum = 0;
  for (let at = 0; at < matrix.length; at += stride) sum += matrix[at];
  return sum;
}

export function addToDiagonal(matrix: Matrix, value: number): Matrix {
  const stride = 2 * (sizeOf(matrix) + 1);
  for (let at = 0; at < matrix.length; at += stride) matrix[at] += value;
  return matrix;
}

/** into += weight × other, for matrices and vectors alike. */
export function addScaled(into: Float64Array, other: Float64Array, weight: number): Float64Array {
  for (let n = 0; n < into.length; n++) into[n] += weight * other[n];
  return into;
}

/** into += weight × v·vᴴ. */
export function addOuter(into: Matrix, v: Vector, weight: number): Matrix {
  for (let i = 0, at = 0; i < v.length; i += 2) {
    for (let j = 0; j < v.length; j += 2, at += 2) {
      into[at] += weight * (v[i] * v[j] + v[i + 1] * v[j + 1]);
      into[at + 1] += weight * (v[i + 1] * v[j] - v[i] * v[j + 1]);
    }
  }
  return into;
}

/** A copy with row i and column i multiplied by `scale[i]`. */
export function rescaled(matrix: Matrix, scale: readonly number[]): Matrix {
  const result = zeros(matrix.length);
  for (let i = 0, at = 0; i < scale.length; i++) {
    for (let j = 0; j < scale.length; j++, at += 2) {
      result[at] = matrix[at] * scale[i] * scale[j];
      result[at + 1] = matrix[at + 1] * scale[i] * scale[j];
    }
  }
  return result;
}

/** aᴴ·b, as [re, im]. */
export function dot(a: Vector, b: Vector): [number, number] {
  let re = 0;
  let im = 0;
  for (let n = 0; n < a.length; n += 2) {
    re += a[n] * b[n] + a[n + 1] * b[n + 1];
    im += a[n] * b[n + 1] - a[n + 1] * b[n];
  }
  return [re, im];
}

/** |aᴴ·b|². */
export function overlap(a: Vector, b: Vector): number {
  let re = 0;
  let im = 0;
  for (let n = 0; n < a.length; n += 2) {
    re += a[n] * b[n] + a[n + 1] * b[n + 1];
    im += a[n] * b[n + 1] - a[n + 1] * b[n];
  }
  return re * re + im * im;
}

export function energy(v: Vector): number {
  let sum = 0;
  for (let n = 0; n < v.length; n++) sum += v[n] * v[n];
  return sum;
}

/** A copy with element n multiplied by `scale[n]`. */
export function weighted(v: Vector, scale: readonly number[]): Vector {
  const result = zeros(v.length);
  for (let at = 0; at < v.length; at++) result[at] = v[at] * scale[at >> 1];
  return result;
}

/** into += weight × unit × (unitᴴ·v). With `into` = v and weight −1, that takes `unit` out of v. */
export function addProjection(into: Vector, unit: Vector, v: Vector, weight: number): Vector {
  const product = dot(unit, v);
  const re = product[0];
  const im = product[1];
  for (let n = 0; n < into.length; n += 2) {
    into[n] += weight * (unit[n] * re - unit[n + 1] * im);
    into[n + 1] += weight * (unit[n] * im + unit[n + 1] * re);
  }
  return into;
}

/** vᴴ·matrix·v. */
export function quadratic(matrix: Matrix, v: Vector): number {
  let sum = 0;
  for (let i = 0; i < v.length; i += 2) {
    let at = (i * v.length) / 2;
    for (let j = 0; j < i; j += 2, at += 2) {
      const re = v[i] * v[j] + v[i + 1] * v[j + 1];
      const im = v[i] * v[j + 1] - v[i + 1] * v[j];
      sum += 2 * (matrix[at] * re - matrix[at + 1] * im);
    }
    sum += matrix[at] * (v[i] ** 2 + v[i + 1] ** 2);
  }
  return sum;
}

/** The lower triangle L with L·Lᴴ = matrix, which must be positive definite. */
export function cholesky(matrix: Matrix): Matrix {
  const space = loaded(matrix);
  space.kernels.cholesky(space.matrix, sizeOf(matrix));
  return read(space, space.matrix, matrix.length);
}

/** The log of the determinant of the matrix, with `loading` added to its diagonal. */
export function logDeterminant(matrix: Matrix, loading = 0): number {
  const { kernels, doubles, matrix: address } = loaded(matrix);
  const [first, size] = [address / BYTES, sizeOf(matrix)];
  for (let i = 0; i < size; i++) doubles[first + 2 * i * (size + 1)] += loading;
  kernels.cholesky(address, size);
  let sum = 0;
  for (let i = 0; i < size; i++) sum += 2 * Math.log(doubles[first + 2 * i * (size + 1)]);
  return sum;
}

/** Solves L·Lᴴ·x = b, given L from `cholesky`. `b` may hold several vectors, up to the size of L, end to end. */
export function solve(lower: Matrix, b: Vector): Vector {
  const [space, size] = [loaded(lower), sizeOf(lower)];
  space.doubles.set(b, space.vectors / BYTES);
  space.kernels.solve(space.matrix, size, space.vectors, b.length / (2 * size));
  return read(space, space.vectors, b.length);
}

/** The inverse of a positive definite matrix. */
export function inverse(matrix: Matrix): Matrix {
  // Each row is the conjugate of the column that is solved for.
  const result = solve(cholesky(matrix), addToDiagonal(zeros(matrix.length), 1));
  for (let at = 1; at < result.length; at += 2) result[at] = -result[at];
  return result;
}

/** Eigenvalues from the largest down, with their unit vectors. */
export function eigen(matrix: Matrix): { values: number[]; vectors: Vector[] } {
  const [space, size] = [loaded(matrix), sizeOf(matrix)];
  space.kernels.eigen(space.matrix, size, space.values, space.vectors, space.scratch);
  const values = [...read(space, space.values, size)];
  const vectors = read(space, space.vectors, matrix.length);
  const order = values.map((_, n) => n).sort((a, b) => values[b] - values[a]);
  return {
    values: order.map((n) => values[n]),
    vectors: order.map((n) => vectors.subarray(2 * n * size, 2 * (n + 1) * size)),
  };
}
