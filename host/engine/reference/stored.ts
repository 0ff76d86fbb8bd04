// The thesis's way of working: frequencies from a stored calibration, and phases measured once in each capture.
import { wrapRad, circularMeanRad } from '../../dsp/statistics.js';
import { PilotReference } from './pilot/reference.js';
import type { PilotTrack } from './pilot/tracker.js';
import type { ReferenceInputs, Span, Track } from './reference.js';
import { PhasorLane } from './phasor-lane.js';

/** The phase is the mean over this many readings: at 200 MS/s, the thesis's 51,200 samples. */
const PHASE_READINGS = 100;
/** Two channels this far apart add 1.1 dB less. */
const STALE_RAD = 1;

/** A phase at a reading counted from the start of the stream. */
interface Start {
  index: number;
  phaseRad: number;
}

export class StoredReference extends PilotReference {
  private readonly starts: (Start | undefined)[];
  private readonly storedHz: (number | undefined)[];
  private warned = false;

  constructor(inputs: ReferenceInputs) {
    super(inputs, (track) => this.apply(track));
    const { pilot, frequencyHz, channels } = inputs.array.calibration!;
    this.storedHz = channels.map((channel) =>
      channel.locked ? pilot!.skyHz - frequencyHz + channel.frequencyErrorHz! : undefined,
    );
    this.starts = channels.map(() => undefined);
  }

  override forget(): void {
    super.forget();
    this.starts.fill(undefined);
  }

  /** Replaces the measured phasors of a job with the stored lines. The measured ones serve to start and check them. */
  private apply(track: PilotTrack): PilotTrack {
    const { plan } = this.inputs.context;
    const breaks = this.readings.breaks().map((index) => index - plan.readingMargin);
    const edges = [0, ...breaks.filter((knot) => knot > 0 && knot < plan.knots), plan.knots];
    const spans = track.channels.map((): Span[] => []);
    const errorsRad: number[] = [];
    for (let n = 1; n < edges.length; n++) {
      const [start, end] = [edges[n - 1], edges[n]];
      const captureStart = this.readings.first + plan.readingMargin + start;
      errorsRad.length = 0;
      this.starts.forEach((known, channel) => {
        if (start > 0 && known && known.index < captureStart) this.starts[channel] = undefined;
        const errorRad = this.replace(track, channel, start, end);
        if (!this.starts[channel]) spans[channel].push({ kind: 'out', start, end });
        if (errorRad !== undefined) errorsRad.push(errorRad);
      });
    }
    if (!this.warned && errorsRad.some((rad) => Math.abs(wrapRad(rad - errorsRad[0])) > STALE_RAD)) {
      this.warned = true;
      const timeMs = (1000 * (this.readings.first + plan.readingMargin + plan.knots)) / this.readings.rateHz;
      this.inputs.warn(
        `The stored frequencies do not keep the channels in phase: by ${timeMs.toFixed(1)} ms they are over a radian apart, ` +
          'and the beams lose their gain. Calibrate again, use shorter captures, or leave out --tracking stored.',
      );
    }
    const channels = track.channels.map((own, channel) => ({
      ...own,
      hz: this.storedHz[channel] ?? own.hz,
      spans: spans[channel],
    }));
    return { ...track, channels };
  }

  /** Returns how far the pilot, where last seen, is from the stored line. */
  private replace(track: Track, channel: number, start: number, end: number): number | undefined {
    const { plan } = this.inputs.context;
    const { readings } = this;
    const lane = new PhasorLane(this.inputs.context, track.phasors, channel);
    const { hz, spans } = track.channels[channel];
    const storedHz = this.storedHz[channel];
    const firstKnot = readings.first + plan.readingMargin;
    const turnRad = (turnHz: number, knots: number): number =>
      2 * Math.PI * (((turnHz / readings.rateHz) * knots) % 1);
    const seen = Array.from({ length: end - start }, (_, n) => start + n).filter(
      (knot) =>
        readings.exists(channel, plan.readingMargin + knot) &&
        !spans.some((span) => knot >= span.start && knot < span.end),
    );
    const measuredRad = (knot: number): number => lane.phaseRad(knot) + turnRad(hz - storedHz!, knot);

    if (storedHz !== undefined && seen.length > 0 && !this.starts[channel]) {
      const meanRad = circularMeanRad(seen.slice(0, PHASE_READINGS).map(measuredRad));
      this.starts[channel] = { index: firstKnot + start, phaseRad: meanRad + turnRad(storedHz, start) };
    }
    const known = this.starts[channel];
    const lineRad = known && known.phaseRad + turnRad(storedHz!, firstKnot - known.index);
    const errorRad =
      lineRad !== undefined && seen.length > 0 ? measuredRad(seen[seen.length - 1]) - lineRad : undefined;
    lane.fill(start, end, lineRad);
    return errorRad;
  }
}
