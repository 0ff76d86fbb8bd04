// What the sky's model does with coherence matrices, beyond dsp/hermitian.ts.
import {
  addProjection,
  eigen,
  energy,
  sizeOf,
  dot,
  type Matrix,
  type Vector,
  zeros,
} from '../../../dsp/hermitian.js';

/** Jacobi's method takes a millisecond at this size, and 64 times as long at 64. */
const DIRECT_SIZE = 16;
/** Enough to part directions whose eigenvalues are twice the noise's. Weaker ones add little to a reading. */
const SUBSPACE_ROUNDS = 4;
/** Coordinate ascent settles in under ten sweeps on a single source, and in some twenty under nine. */
const SWEEPS = 40;

export function multiply(matrix: Matrix, v: Vector): Vector {
  const product = zeros(v.length);
  for (let i = 0, at = 0; i < v.length; i += 2) {
    let re = 0;
    let im = 0;
    for (let j = 0; j < v.length; j += 2, at += 2) {
      re += matrix[at] * v[j] - matrix[at + 1] * v[j + 1];
      im += matrix[at] * v[j + 1] + matrix[at + 1] * v[j];
    }
    product[i] = re;
    product[i + 1] = im;
  }
  return product;
}

/** The largest eigenvalues, 16 at most, with their unit vectors. Only the `members`' rows hold anything. */
export function leadingEigen(
  matrix: Matrix,
  members: readonly number[],
): { values: number[]; vectors: Vector[] } {
  const size = sizeOf(matrix);
  if (members.length === size && size <= DIRECT_SIZE) return eigen(matrix);
  const count = Math.min(DIRECT_SIZE, members.length);
  let basis = Array.from({ length: count }, (_, n): Vector => {
    const unit = zeros(2 * size);
    // Squares spread the picks unevenly, so that no two directions look alike to all of them.
    unit[2 * members[n + Math.floor(((members.length - count) * n * n) / (count - 1) ** 2)]] = 1;
    return unit;
  });
  for (let round = 0; round < SUBSPACE_ROUNDS && count < members.length; round++) {
    basis = basis.map((v) => multiply(matrix, v));
    basis.forEach((v, n) => {
      for (let earlier = 0; earlier < n; earlier++) addProjection(v, basis[earlier], v, -1);
      const length = Math.sqrt(energy(v)) || 1;
      for (let at = 0; at < v.length; at++) v[at] /= length;
    });
  }
  const small = zeros(2 * count * count);
  basis.forEach((v, column) => {
    const image = multiply(matrix, v);
    basis.forEach((other, row) => small.set(dot(other, image), 2 * (row * count + column)));
  });
  const { values, vectors } = eigen(small);
  const expand = (weights: Vector): Vector => {
    const v = zeros(2 * size);
    basis.forEach((unit, n) => {
      for (let at = 0; at < v.length; at += 2) {
        v[at] += weights[2 * n] * unit[at] - weights[2 * n + 1] * unit[at + 1];
        v[at + 1] += weights[2 * n] * unit[at + 1] + weights[2 * n + 1] * unit[at];
      }
    });
    return v;
  };
  return { values, vectors: vectors.map(expand) };
}

export function phasorsOf(phasesRad: readonly number[]): Vector {
  const phasors = zeros(2 * phasesRad.length);
  for (let i = 0; i < phasesRad.length; i++) {
    phasors[2 * i] = Math.cos(phasesRad[i]);
    phasors[2 * i + 1] = Math.sin(phasesRad[i]);
  }
  return phasors;
}

export const phasesOf = (v: Vector): number[] =>
  Array.from({ length: v.length / 2 }, (_, i) => Math.atan2(v[2 * i + 1], v[2 * i]));

/** Each element of `v` times the conjugate of that of `by`. */
export const turnVector = (v: Vector, by: Vector): Vector =>
  v.map((_, at) =>
    at & 1 ? v[at] * by[at - 1] - v[at - 1] * by[at] : v[at] * by[at] + v[at + 1] * by[at + 1],
  );

/** The matrix of the same channels, each multiplied by the conjugate of its element of `by`. */
export function turnMatrix(matrix: Matrix, by: Vector): Matrix {
  const turned = zeros(matrix.length);
  for (let i = 0, at = 0; i < by.length; i += 2) {
    for (let j = 0; j < by.length; j += 2, at += 2) {
      const re = by[i] * by[j] + by[i + 1] * by[j + 1];
      const im = by[i] * by[j + 1] - by[i + 1] * by[j];
      turned[at] = matrix[at] * re - matrix[at + 1] * im;
      turned[at + 1] = matrix[at] * im + matrix[at + 1] * re;
    }
  }
  return turned;
}

/** into += weight × a × conj(b), element by element. */
export function addAgainst(into: Matrix, a: Matrix, b: Matrix, weight: number): Matrix {
  for (let at = 0; at < into.length; at += 2) {
    into[at] += weight * (a[at] * b[at] + a[at + 1] * b[at + 1]);
    into[at + 1] += weight * (a[at + 1] * b[at] - a[at] * b[at + 1]);
  }
  return into;
}

/** A copy with a zero diagonal, and with only the given channels' rows and columns. */
export function offDiagonal(matrix: Matrix, channels: readonly number[]): Matrix {
  const [size, kept] = [sizeOf(matrix), new Float64Array(matrix.length)];
  for (const i of channels) {
    for (const j of channels) {
      if (i === j) continue;
      const at = 2 * (i * size + j);
      kept[at] = matrix[at];
      kept[at + 1] = matrix[at + 1];
    }
  }
  return kept;
}

/**
 * Climbs from `start` to the unit phasors d that make dᴴ·matrix·d greatest, for a matrix with a zero diagonal.
 * `pull` draws each towards where it started.
 */
export function climbPhases(matrix: Matrix, start: Vector, pull = 0, sweeps = SWEEPS): Vector {
  const d = start.slice();
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (let i = 0, at = 0; i < d.length; i += 2) {
      let re = pull * start[i];
      let im = pull * start[i + 1];
      for (let j = 0; j < d.length; j += 2, at += 2) {
        re += matrix[at] * d[j] - matrix[at + 1] * d[j + 1];
        im += matrix[at] * d[j + 1] + matrix[at + 1] * d[j];
      }
      const length = Math.sqrt(re * re + im * im);
      if (!(length > 0)) continue;
      d[i] = re / length;
      d[i + 1] = im / length;
    }
  }
  return d;
}
