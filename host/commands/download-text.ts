// The result of `download`, as tables.
import { formatHz } from '../base/units.js';
import type { DownloadResult } from '../download/types.js';
import { modeName } from '../dvb/diagnosis.js';
import { table, fixed } from './console.js';
import { relativeLines } from './relative-text.js';
import { TARGET_HEADER, targetRow } from './flags/scan.js';

type Targets = DownloadResult['targets'];

/** One row for each mode of each DVB-S2 carrier. */
function frameTable(targets: Targets): string[] {
  const rows = targets.flatMap(({ modes, iterations }, n) =>
    modes.map(({ modulation, codeRate, frameSize, pilots, frames, frameErrors }, row) => [
      `${n}`,
      `${modulation} ${codeRate}`,
      frameSize,
      pilots ? 'yes' : 'no',
      `${frames}`,
      `${frameErrors}`,
      row === 0 ? fixed(iterations, 1) : '',
    ]),
  );
  return rows.length > 0
    ? [table(['target', 'mode', 'frame', 'pilots', 'frames', 'failed', 'iterations'], rows)]
    : [];
}

function serviceTable(targets: Targets): string[] {
  const rows = targets.flatMap(({ services }, n) =>
    services.map(({ streamId, id, name, provider, kind, scrambled }) => [
      streamId === null ? `${n}` : `${n}, stream ${streamId}`,
      `${id}`,
      name ?? '-',
      provider ?? '-',
      `${kind ?? '-'}${scrambled ? ', scrambled' : ''}`,
    ]),
  );
  return rows.length > 0 ? [table(['target', 'service', 'name', 'provider', 'kind'], rows)] : [];
}

export function describe(
  { targets, samples, gapSamples, startS, ...result }: DownloadResult,
  elapsedS: number,
): string {
  const decoded = targets.filter(({ state }) => state === 'decoded').length;
  const summary =
    `${decoded} of ${targets.length} carrier${targets.length === 1 ? '' : 's'} decoded, from ${samples} samples` +
    `${gapSamples ? ` (${gapSamples} lost)` : ''} in ${elapsedS.toFixed(2)} s` +
    `${startS > 0 && targets.length > 0 ? `, starting ${+startS.toPrecision(3)} s into the source` : ''}.`;
  if (targets.length === 0) return summary;
  const rate = (value: number | null): string =>
    value ? value.toExponential(1) : (value?.toString() ?? '-');
  const carriers = targets.map((target, n) => [
    `${n}`,
    ...targetRow(target),
    target.symbolRate ? formatHz(+target.symbolRate.toPrecision(5), 4).replace('Hz', 'Bd') : '-',
    `${modeName(target) || '-'}${target.inverted ? ' inverted' : ''}`,
    target.state,
  ]);
  const streams = targets.map((target, n) => [
    `${n}`,
    fixed(target.merDb, 1),
    fixed(target.marginDb, 1),
    rate(target.berBeforeViterbi),
    rate(target.berAfterViterbi),
    `${target.packets}`,
    `${target.uncorrectable}`,
    [...new Set([target.file, ...target.streams.map(({ file }) => file), target.beamFile])]
      .filter(Boolean)
      .join(', ') || '-',
  ]);
  return [
    [summary, ...relativeLines(result)].join('\n'),
    table(['target', ...TARGET_HEADER, 'symbol rate', 'mode', 'state'], carriers),
    table(
      ['target', 'MER (dB)', 'margin (dB)', 'BER', 'after Viterbi', 'packets', 'uncorrectable', 'file'],
      streams,
    ),
    ...frameTable(targets),
    ...serviceTable(targets),
  ].join('\n\n');
}
