// Passes of the pipeline over the held start of a capture, whose output samples go to a meter.
import { channelBeam } from '../../array/steering.js';
import { Pipeline } from '../../engine/pipeline.js';
import type { ArraySettings, BeamBlock, OutputFormat } from '../../engine/types.js';
import type { Beam } from '../../array/beam.js';
import { LnbeamError, UsageError } from '../../base/errors.js';
import type { Excerpt } from '../../targets/excerpt.js';
import { type Spectra, SpectrumMeter } from './spectrum-meter.js';

/** Whether an error is about what the samples hold, and not about a setting or a bug. */
export const isAboutSamples = (error: unknown): error is LnbeamError =>
  error instanceof LnbeamError && !(error instanceof UsageError);

/** A pass that can make nothing of the samples leaves its plots out. The findings give the cause. */
export async function unlessUnusable<T>(pass: () => Promise<T>): Promise<T | undefined> {
  try {
    return await pass();
  } catch (error) {
    if (isAboutSamples(error)) return undefined;
    throw error;
  }
}

export function runMeter<Meter extends { add(block: BeamBlock): void }>(
  excerpt: Excerpt,
  settings: ArraySettings,
  beams: readonly Beam[],
  make: (output: OutputFormat, samples: number, first: BeamBlock) => Meter,
): Promise<Meter | undefined> {
  return unlessUnusable(async () => {
    const pipeline = await Pipeline.open(excerpt.open(), settings, { beams, threads: 1 });
    const { output } = pipeline;
    let meter: Meter | undefined;
    await pipeline.run({
      onBlock: (block) => (meter ??= make(output, excerpt.frames / output.decimation, block)).add(block),
    });
    return meter;
  });
}

export async function spectraOf(
  excerpt: Excerpt,
  settings: ArraySettings,
  beams: readonly Beam[],
  segments: number,
): Promise<Spectra | undefined> {
  const make = (output: OutputFormat, samples: number, first: BeamBlock): SpectrumMeter =>
    new SpectrumMeter(output, first, samples, segments);
  return (await runMeter(excerpt, settings, beams, make))?.result();
}

export const hornBeams = (channels: readonly number[]): Beam[] =>
  channels.map((n) => channelBeam(`horn ${n}`, n));
