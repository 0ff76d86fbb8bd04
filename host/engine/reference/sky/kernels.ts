// The host's view of assembly/phasing, where each kernel is described. Addresses and strides are in bytes.
import type { Address } from '../../../base/wasm/layout.js';
import { compileModule, instantiate } from '../../../base/wasm/module.js';

export interface PhasingKernels {
  cutBlock(
    source: Address,
    lags: Address,
    turns: Address,
    cycles: Address,
    target: Address,
    count: number,
  ): void;
  equaliseBins(
    spectrum: Address,
    bins: Address,
    count: number,
    factors: Address,
    target: Address,
    total: Address,
  ): void;
  addLinks(
    points: Address,
    stride: number,
    groups: number,
    widths: Address,
    stretches: number,
    weights: Address,
    links: Address,
  ): void;
  addOuterProducts(
    spectra: Address,
    stride: number,
    channels: number,
    bins: Address,
    count: number,
    sums: Address,
  ): void;
  followKnots(
    state: Address,
    groups: number,
    phases: Address,
    marks: Address,
    evidence: Address,
    mask: number,
    slot: number,
    count: number,
    wander: number,
    readings: Address,
    stride: number,
    blocks: number,
    scratch: Address,
  ): void;
  smoothPhases(
    phases: Address,
    marks: Address,
    mask: number,
    slot: number,
    count: number,
    steps: Address,
    target: Address,
    knots: number,
  ): void;
  listReadings(marks: Address, mask: number, slot: number, count: number, slots: Address): number;
  sumRuns(
    series: Address,
    stride: number,
    slots: Address,
    count: number,
    length: number,
    result: Address,
  ): void;
  findAlarms(
    series: Address,
    stride: number,
    slots: Address,
    count: number,
    earlyCount: number,
    tolerance: number,
    modelReadings: number,
    sums: Address,
    result: Address,
  ): number;
  listBins(first: number, count: number, size: number, bins: Address): void;
  gatherPowers(spectrum: Address, bins: Address, count: number, powers: Address): void;
  measureFloor(powers: Address, count: number, floor: Address): void;
  findOver(powers: Address, start: number, end: number, floor: Address, factor: number): number;
  fillWeights(weights: Address, bins: Address, count: number, weight: number): void;
  scalePoints(source: Address, weights: Address, target: Address, count: number): void;
  crossProduct(points: Address, other: Address, target: Address, count: number): void;
  findStrongest(spectrum: Address, bins: Address, count: number, result: Address): void;
}

export const bindPhasing = (memory: WebAssembly.Memory): PhasingKernels =>
  instantiate<PhasingKernels>(compileModule('phasing'), memory);
