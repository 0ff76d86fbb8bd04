// The steps of one batch, in two calls. A call from the host costs as much as a hundred points do.
import { joinBlocks, splitBlocks } from './blocks';
import { clearBins, combine, combineMore, combineOne } from './combine';
import { fft, inverseFft } from './fft';
import { COMPLEX, POINT } from './point';

/** Up to this many channels left over from sets of four are cheaper to add one by one. */
const MAX_SINGLE_LANES = 2;

/** Cuts `baseband` as `splitBlocks` does, and transforms the blocks of its first `lanes` channels. */
export function analyseBlocks(
  baseband: usize, hop: i32, size: i32, lanes: i32, spectra: usize, stride: usize, twiddles: usize,
): void {
  splitBlocks(baseband, hop, size, spectra, stride);
  for (let lane = 0; lane < lanes; lane++) fft(spectra + lane * stride, size, twiddles);
}

/**
 * Weighs and sums the spectra of `channels` channels, and lays the beam's four blocks end to end at `target`. Returns
 * Σ|sample|².
 *
 * spectra, stride, bins, count, weights: as in combine.ts. Each further four channels have weights `weightStride` on.
 * emptyBins: the byte offsets of the beam's other size − count bins.   beam: room for `size` points.
 * hop: the points that are kept from the middle of each block.
 */
export function synthesiseBlocks(
  spectra: usize, stride: usize, channels: i32, bins: usize, count: i32, weights: usize, weightStride: usize,
  emptyBins: usize, beam: usize, size: i32, twiddles: usize, hop: i32, target: usize,
): f32 {
  combine(spectra, stride, bins, count, weights, beam);
  for (let left = channels - 4; left > 0; left -= 4) {
    spectra += 4 * stride;
    weights += weightStride;
    if (left > MAX_SINGLE_LANES) combineMore(spectra, stride, bins, count, weights, beam);
    else for (let lane = 0; lane < left; lane++) combineOne(spectra + lane * stride, bins, count, weights + lane * COMPLEX, beam);
  }
  clearBins(emptyBins, size - count, beam);
  inverseFft(beam, size, twiddles);
  return joinBlocks(beam + ((size - hop) / 2) * POINT, hop, target);
}
