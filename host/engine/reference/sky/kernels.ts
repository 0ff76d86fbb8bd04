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
  addReadings(
    spectra: Address,
    stride: number,
    groups: number,
    bins: Address,
    count: number,
    directions: Address,
    scratch: Address,
    readings: Address,
  ): void;
  addBinPower(spectrum: Address, bins: Address, count: number, total: Address): void;
  addOuterProducts(
    spectra: Address,
    stride: number,
    channels: number,
    bins: Address,
    count: number,
    sums: Address,
  ): void;
  fillPhasors(points: Address, count: number): void;
  scalePoints(source: Address, weights: Address, target: Address, count: number): void;
  crossProduct(points: Address, other: Address, target: Address, count: number): void;
  findStrongest(spectrum: Address, bins: Address, count: number, result: Address): void;
}

export const bindPhasing = (memory: WebAssembly.Memory): PhasingKernels =>
  instantiate<PhasingKernels>(compileModule('phasing'), memory);
