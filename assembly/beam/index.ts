// The beamformer's kernels. They allocate nothing and keep no state: the host lays out all memory.
export { analyseBlocks, synthesiseBlocks } from './batch';
export { crossFade, joinBlocks, splitBlocks, sumEnergy } from './blocks';
export { combine } from './combine';
export { correlateFloats, correlatePairs } from './correlate';
export { addCovariance } from './covariance';
export { fft, fillTwiddles, inverseFft } from './fft';
export { filterPairs } from './filter';
export { filterFolded, readFolded } from './fold';
export { addBias, clear, copy } from './move';
export { findPhasors, halve, measureWander, smooth } from './pilot';
export { gatherFourQuads, gatherQuads } from './quads';
export { quantise } from './quantise';
export { addTone, fillLane, fillTurns, multiplyConjugate, rotate } from './rotate';
export { addPower, applyWindow, fillHann, limitedCross, measureLevels, orderPower } from './spectrum';
export { mergeLanes, unpackDensePairs, unpackDistantPairs, unpackFloats, unpackPairs } from './unpack';
