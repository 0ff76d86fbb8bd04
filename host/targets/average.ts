// The running mean of a pipeline's covariances.
import type { Covariance } from '../engine/types.js';

function blend(mean: Float64Array, next: Float64Array, share: number): void {
  for (let at = 0; at < mean.length; at++) mean[at] += share * (next[at] - mean[at]);
}

/**
 * The mean of many blocks' covariances. Blocks in which different horns were in the sum are never mixed, because
 * the mixture would look like extra sources: the mean is that of the set of horns with the most data.
 */
export class CovarianceAverage {
  private readonly means = new Map<string, Covariance>();

  /** Copies the block in. `keep` (0 to 1) is the share of its weight that the past retains. */
  add(block: Covariance, keep = 1): void {
    if (block.snapshots <= 0) return;
    const { channels, channelGains, matrices, frequenciesHz } = block;
    for (const [key, mean] of this.means) {
      mean.snapshots *= keep;
      const retuned = mean.frequenciesHz[0] !== frequenciesHz[0] || mean.matrices.length !== matrices.length;
      if (retuned || mean.snapshots < 1) this.means.delete(key);
    }
    const key = channelGains.map((gain) => Number(gain > 0)).join('');
    const mean = this.means.get(key);
    if (!mean) {
      const copies = { frequenciesHz: frequenciesHz.slice(), matrices: matrices.slice() };
      this.means.set(key, { ...block, ...copies, channelGains: [...channelGains] });
      return;
    }
    mean.snapshots += block.snapshots;
    mean.timeS = block.timeS;
    const share = block.snapshots / mean.snapshots;
    if (channelGains.every((gain, n) => gain === mean.channelGains[n]))
      return blend(mean.matrices, matrices, share);
    const scale = channelGains.map((gain, n) => (gain > 0 ? mean.channelGains[n] / gain : 0));
    for (let at = 0; at < matrices.length;) {
      for (let i = 0; i < channels; i++) {
        for (let j = 0; j < 2 * channels; j++, at++) {
          mean.matrices[at] += share * (scale[i] * scale[j >> 1] * matrices[at] - mean.matrices[at]);
        }
      }
    }
  }

  /** The mean so far, which later calls of `add` change in place; null before there is one. */
  get value(): Covariance | null {
    const worth = (mean: Covariance): number =>
      mean.snapshots * mean.channelGains.filter((gain) => gain > 0).length ** 2;
    return [...this.means.values()].sort((a, b) => worth(b) - worth(a))[0] ?? null;
  }

  reset(): void {
    this.means.clear();
  }
}
