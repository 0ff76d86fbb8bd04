// Chooses the fastest kind of filter that suits the samples.
import { hann } from '../../dsp/windows.js';
import type { Context } from '../plan/context.js';
import { FoldedFilter, FoldedHann } from './folded-filter.js';
import { type ChannelFilter, LaneFilter, type ReadingFilter } from './lane-filter.js';
import { framesPerQuad } from './quads.js';
import { fastestForm, Unpacker } from './unpacker.js';

/** The filter that selects the band, and decimates. */
export function bandFilter(context: Context): ChannelFilter {
  const { plan, map } = context;
  const { datatype, band } = plan;
  if (datatype.componentBytes === 1 && band.decimation % framesPerQuad(datatype) === 0)
    return new FoldedFilter(context, band.taps, map.filters);
  const unpacker = new Unpacker(context, fastestForm(datatype, band.decimation));
  return new LaneFilter(context, unpacker, band.taps, map.filters, plan.batchFrames);
}

/** The filter that reads the pilot: a Hann window over two knots. */
export function readingFilter(context: Context): ReadingFilter {
  const { datatype, knotFrames } = context.plan;
  const { filters } = context.map.pilot;
  if (datatype.componentBytes === 1) return new FoldedHann(context, filters);
  const window = Array.from({ length: 2 * knotFrames }, (_, n) => hann(n, 2 * knotFrames));
  return new LaneFilter(context, new Unpacker(context, fastestForm(datatype, knotFrames)), window, filters);
}
