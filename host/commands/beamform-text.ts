// The result of `beamform`, and its tables.
import { formatHz } from '../base/units.js';
import type { PipelineStatus } from '../engine/types.js';
import { fixed, table } from './console.js';
import { relativeLines } from './relative-text.js';

export interface BeamformResult extends Pick<
  PipelineStatus,
  | 'channels'
  | 'pilotHz'
  | 'anglesRelative'
  | 'frequenciesRelative'
  | 'trackingBandwidthHz'
  | 'threads'
  | 'packets'
> {
  /** Of each input channel, gaps included. */
  samples: number;
  gapSamples: number;
  /** The part of `gapSamples` that came faster than it could be used. */
  shedSamples: number;
  /** Of each beam. */
  outputSamples: number;
  sampleRate: number;
  frequencyHz: number;
  bandwidthHz: number;
  beams: {
    id: string;
    angleDeg: number;
    elevationDeg?: number;
    powerDb: number | null;
    file: string | null;
  }[];
  elapsedS: number;
  interrupted: boolean;
}

export function describe(result: BeamformResult): string {
  const { samples, gapSamples, packets, beams, channels } = result;
  const counts = packets && Object.entries(packets).filter(([key, count]) => count > 0 || key === 'lost');
  return [
    `${samples} samples${gapSamples ? ` (${gapSamples} lost)` : ''} in ${result.elapsedS.toFixed(2)} s, ${(samples / result.elapsedS / 1e6).toFixed(1)} MS/s. ` +
      `Each beam has ${result.outputSamples} at ${formatHz(result.sampleRate).replace('Hz', 'S/s')}, around ${formatHz(result.frequencyHz, 6)}.`,
    ...(counts ? [`Packets: ${counts.map(([key, count]) => `${count} ${key}`).join(', ')}.`] : []),
    ...relativeLines(result),
    '',
    table(
      ['channel', 'state', 'error (Hz)', 'C/N0 (dBHz)', 'level (dBFS)', 'in sum (%)', 'coherence'],
      channels.map((channel, n) => [
        String(n),
        channel.state,
        fixed(channel.frequencyErrorHz, 0),
        fixed(channel.cn0DbHz, 1),
        fixed(channel.levelDbfs, 1),
        fixed(100 * channel.inSumFraction, 1),
        fixed(channel.coherence, 2),
      ]),
    ),
    '',
    table(
      ['angle (°)', 'power (dBFS)', 'file'],
      beams.map((beam) => [
        beam.angleDeg.toFixed(2) + (beam.elevationDeg ? `:${beam.elevationDeg.toFixed(2)}` : ''),
        fixed(beam.powerDb, 2),
        beam.file ?? '-',
      ]),
    ),
  ].join('\n');
}
