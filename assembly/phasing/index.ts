// The kernels that phase the array on the sky. Their points are those of assembly/beam, with channels in the lanes.
export { addLinks, addOuterProducts, cutBlock, equaliseBins } from './block';
export { followKnots, smoothPhases } from './loop';
export { crossProduct, fillWeights, findOver, findStrongest, gatherPowers, listBins, measureFloor, scalePoints } from './search';
export { findAlarms, listReadings, sumRuns } from './series';
