// Sizes the aligner for its sources, and reserves its memory.
import { UsageError, type Warn } from '../../base/errors.js';
import { clamp } from '../../dsp/statistics.js';
import { frameBytes, rateOf, type SampleStream, type StreamFormat } from '../stream.js';
import { Channel } from './channel.js';
import type { AlignerContext } from './context.js';
import { Finder } from './finder.js';
import { Follower } from './follower.js';
import { SourceRing } from './input.js';
import { MAX_BLOCKS } from './lag-meter.js';
import { LagSearch } from './lag-search.js';
import { ClockWorkspace } from './workspace.js';

/** Starts up to 2 s apart are promised. The rest is for buffers on the way. */
const MAX_LAG_S = 2.2;
/** What a ring holds beyond the longest lag: a spectrum's past, and the samples that confirm a match. */
const WINDOW_FRAMES = 2 ** 20;
/** All rings together. At high rates, or with many channels, this shortens the longest lag. */
const MAX_RING_BYTES = 2 ** 30;
/** Two LNBs of −65 dBc/Hz at 10 kHz keep their phase for about this long, so a block is no longer. */
const BLOCK_S = 0.5e-3;
const BLOCK_FRAMES = { least: 256, most: 1024 };
/** An LNB's offset would not fit in a band this narrow, so the oscillators are steady and blocks can be long. */
const NO_LNB_BELOW_HZ = 100e3;

export function planAligner(
  sources: readonly SampleStream[],
  format: StreamFormat,
  referenceIndex: number,
  warn: Warn,
): { space: ClockWorkspace; rings: SourceRing[]; context: AlignerContext } {
  const sampleRateHz = rateOf(format);
  if (referenceIndex >= format.channels)
    throw new UsageError(
      `--reference is ${referenceIndex}, but the channels count from 0 to ${format.channels - 1}.`,
    );
  const { least, most } = BLOCK_FRAMES;
  const blockFrames =
    sampleRateHz < NO_LNB_BELOW_HZ
      ? most
      : clamp(2 ** Math.round(Math.log2(BLOCK_S * sampleRateHz)), least, most);
  const space = new ClockWorkspace(blockFrames);

  // The channels of one source share a ring, which must also span the lags between them.
  const lagsHeld = ({ format: own }: SampleStream): number => (own.channels > 1 ? 2 : 1);
  const bytesPerLag = sources.reduce((sum, source) => sum + lagsHeld(source) * frameBytes(source.format), 0);
  const maxLagFrames = Math.ceil(Math.min(MAX_LAG_S * sampleRateHz, MAX_RING_BYTES / bytesPerLag));
  const rings = sources.map((source) => {
    const capacity = Math.min(
      lagsHeld(source) * maxLagFrames + WINDOW_FRAMES,
      (source.format.frames ?? Infinity) + 1,
    );
    return new SourceRing(space, source, capacity);
  });

  const channels = rings
    .flatMap((ring) => ring.channels)
    .map((input, index) => new Channel(space, index, input));
  for (const channel of channels) channel.restart(sampleRateHz, 0);
  const search = new LagSearch(space, format.datatype.complex);
  const hopFrames = MAX_BLOCKS * blockFrames;
  const follower = new Follower(space, search, hopFrames / sampleRateHz);
  const context: AlignerContext = {
    channels,
    reference: channels[referenceIndex],
    finder: new Finder(search, follower, sampleRateHz),
    follower,
    sampleRateHz,
    hopFrames,
    maxLagFrames,
    warn,
  };
  return { space, rings, context };
}
