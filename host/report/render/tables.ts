// The report's tables.
import { apertureM } from '../../array/geometry.js';
import { formatDuration, formatHz, radToDeg } from '../../base/units.js';
import { fixed } from '../../plot/plot.js';
import { badge, type Content, html, panel, table, utcText } from './html.js';
import type { ChannelHealth } from '../measure/health.js';
import type { Measurements } from '../measure/measure.js';
import { directionText } from './figure.js';
import { residualRad } from '../findings/gain.js';

const MAX_TARGETS = 24;

export interface ReportChannel extends ChannelHealth {
  /** The pilot here minus the pilot in the reference, at the start. */
  frequencyOffsetHz: number | null;
  /** The RMS of the pilot's phase against the reference, in the corrected samples. */
  residualRad: number | null;
}

export const channelsOf = (found: Measurements): ReportChannel[] =>
  found.health.horns.map((horn, n) => ({
    ...horn,
    frequencyOffsetHz:
      found.tone?.calibration.channels[n].frequencyOffsetHz ??
      (found.sky ? found.health.status.channels[n].frequencyOffsetHz : null),
    residualRad: residualRad(found, n),
  }));

const scaled = (value: number | null | undefined, scale: number, decimals: number): string =>
  fixed((value ?? NaN) * scale, decimals);

function oscillatorsPanel(found: Measurements): Content {
  const { tone, pilot } = found;
  const rows = channelsOf(found).map((horn, n) => {
    const measured = tone?.calibration.channels[n];
    const ofPilot = [
      fixed(measured?.gainDb, 2),
      scaled(measured?.toneDelayS, 1e9, 2),
      scaled(horn.residualRad, radToDeg(1), 1),
    ];
    return [n, fixed(horn.cn0DbHz, 1), scaled(horn.frequencyOffsetHz, 1e-3, 3), ...(pilot ? ofPilot : [])];
  });
  const header = [
    'Channel',
    'C/N₀ (dBHz)',
    'Offset (kHz)',
    ...(pilot ? ['Gain (dB)', 'Δt (ns)', 'Residual (°)'] : []),
  ];
  const note = pilot
    ? tone &&
      `C/N₀ counts any carrier under the pilot as noise. Offset, gain, Δt and residual are against channel ${tone.calibration.reference}. Δt is the pilot's phase read as a delay; it is mostly the oscillator's, not the cable's.`
    : 'C/N₀ is that of a pilot that would hold the phases as closely as the sky does.';
  return panel('Oscillators', [table(header, rows), html`<p class="muted">${note}</p>`]);
}

/** Two tables, each narrow enough for a phone. */
export function hornsPanel(found: Measurements): Content {
  const { shown, health, pilot, sky } = found;
  const rows = health.horns.map(
    ({ inSumFraction: share, dropouts, coherence, levelDbfs, clippedFraction }, n) => [
      n,
      badge(
        share === 0 ? 'bad' : share < 1 || dropouts > 0 ? 'warn' : 'good',
        `${Math.floor(1000 * share) / 10}%`,
      ),
      fixed(coherence, 2),
      fixed(levelDbfs, 1),
      scaled(clippedFraction, 100, 2),
    ],
  );
  const header = ['Channel', 'In the sum', 'Coherence', 'Level (dBFS)', 'Clipped (%)'];
  const notes = [
    'Coherence is the lowest of the capture. It is 1 when a channel adds fully, and a dash when there is no signal to measure.',
    shown.length < health.horns.length &&
      ` The plots show a typical channel and the ${shown.length - 1} weakest.`,
  ];
  const isTracked = !!pilot || sky;
  return [
    panel('Horns', [table(header, rows), html`<p class="muted">${notes}</p>`], isTracked ? '' : 'wide'),
    isTracked && oscillatorsPanel(found),
  ];
}

export function targetsPanel({ targets, health }: Measurements): Content {
  if (targets.length === 0) return undefined;
  const rows = targets
    .slice(0, MAX_TARGETS)
    .map(({ angleDeg, elevationDeg, ...target }) => [
      target.kind,
      angleDeg === null ? '–' : directionText({ angleDeg, elevationDeg }),
      fixed(target.frequencyHz / 1e6, 3),
      target.kind === 'tone' ? '–' : fixed(target.bandwidthHz / 1e6, 3),
      fixed(target.snrDb, 1),
      fixed(target.snrGainDb, 2),
    ]);
  const header = [
    'Kind',
    'Angle',
    'Frequency (MHz)',
    'Width (MHz)',
    'SNR in a horn (dB)',
    'Gained in a beam (dB)',
  ];
  const notes = [
    targets.length > MAX_TARGETS && `These are the strongest ${MAX_TARGETS} of ${targets.length}. `,
    targets.some(({ snrGainDb }) => snrGainDb === null) &&
      'Gain is not measured on a source that is weak, shares its frequency, or fills the band. ',
    targets.some(({ aliases, lobeResolved }) => aliases.length > 0 && !lobeResolved) &&
      'A source in a grating lobe would show at the same angle. ',
    health.status.anglesRelative && 'Angles are relative to the strongest source.',
  ];
  return panel('Sources', [table(header, rows), html`<p class="muted">${notes}</p>`], 'wide');
}

function referenceText({ pilot, sky, health, settings }: Measurements): string {
  if (health.failure && !pilot) return 'not found';
  if (sky) {
    const anchor = health.status.anglesRelative
      ? 'Angles are relative to the strongest source; --anchor gives its true angle'
      : `The anchor is taken to be at ${directionText({ angleDeg: settings.anchorDeg ?? 0 })}`;
    return `The sky. ${anchor}. Every frequency carries the oscillators' mean error.`;
  }
  if (!pilot) return 'none';
  const origin = pilot.stated
    ? 'as stated'
    : "the strongest steady tone; without --pilot, every frequency has the reference oscillator's error";
  return `A pilot at ${formatHz(pilot.frequencyHz, 6)} (${origin}), taken to be at ${directionText(pilot.direction)}`;
}

export function capturePanel(found: Measurements, warnings: readonly string[]): Content {
  const { format, description, health, packets, plottedS, tone } = found;
  const { status, output, positionsM } = health;
  const durationS = status.frames / format.sampleRateHz;
  const coherenceS = tone?.calibration.coherenceTimeS;
  const rows: [string, string | false | undefined | null | 0][] = [
    ['Recorded', format.startTimeMs !== undefined && utcText(format.startTimeMs)],
    [
      'Source',
      `${description}: ${format.channels} × ${format.datatype.name} at ${formatHz(format.sampleRateHz).replace('Hz', 'S/s')}`,
    ],
    [
      'Length',
      formatDuration(durationS) +
        (plottedS < durationS
          ? `; spectra, phases and gains are of the first ${formatDuration(plottedS)}`
          : ''),
    ],
    ['Band', `${formatHz(output.band.lowHz)} to ${formatHz(output.band.highHz)}`],
    [
      'Array',
      `${Number(apertureM(positionsM).toPrecision(4))} m across, with cables ${found.sky ? 'measured on the sky' : found.cablesKnown ? 'calibrated' : 'taken as equal'}`,
    ],
    ['Reference', referenceText(found)],
    [
      'Tracking',
      status.trackingBandwidthHz &&
        `${formatHz(status.trackingBandwidthHz, 1)} wide${coherenceS ? `; one calibration alone would last ${formatDuration(coherenceS)}` : ''}`,
    ],
    [
      'Packets',
      packets &&
        (['received', 'lost', 'reordered', 'duplicate', 'malformed'] as const)
          .map((name) => `${packets[name]} ${name}`)
          .join(', '),
    ],
    ...warnings.map((warning): [string, string] => ['Warning', warning]),
  ];
  const known = rows.flatMap(([name, text]) => (text ? [[name, text]] : []));
  return panel('Capture', table([], known, 'prose'), 'wide');
}
