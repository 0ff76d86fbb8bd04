// Decides when a download scans its source, and scans it.
import { InputSpectra } from '../capture/spectra.js';
import { frameBytes, type SampleStream } from '../capture/stream.js';
import { HANN_BINS } from '../dsp/windows.js';
import { NoPilotError } from '../engine/no-signal.js';
import type { ArraySettings } from '../engine/types.js';
import { Excerpt } from '../targets/excerpt.js';
import { scanExcerpt, type Scanned, type ScanOptions, TooShortError } from '../targets/scan.js';
import { Baseline, LEAST_SINR, type ChangeMeasurement } from './change.js';
import { formatFrom, joined, type HeldStretch } from './stretches.js';
import type { DownloadOptions } from './types.js';
import { usesSky } from './identity.js';
import { withCrowdedCarriers } from './trials.js';
import type { Target } from '../targets/types.js';
import { recordingOf, SharedExtent } from './pieces.js';

/**
 * A spectrum of so many segments shows a wide carrier that adds 6% to a horn's power, for about 1% of the work. They
 * are read in runs, since each read of a file has a cost of its own.
 */
const SPECTRUM = { size: 1024, segments: 128, run: 4 };
/** Added to every bin, so that silence has an inverse. It is far under any digitiser's rounding. */
const SILENCE = 1e-30;

const FALLBACK_WARNING =
  'No pilot was found, so the array is phased on the satellites themselves. Give --pilot sky to do that at once.';

export interface SearchResult extends Scanned {
  /** The scan's targets, and the carriers of its crowded bands that a trial decoded. */
  carriers: Target[];
}

export class CarrierSearch {
  /** The latest scan that worked, and why the first that failed did so. */
  scanned?: Scanned;
  failure?: unknown;
  private isSettled = false;
  private spectra?: InputSpectra;
  private baseline?: Baseline;
  /** The stretch whose spectrum will be the first baseline. A short source never needs it. */
  private first?: HeldStretch;

  constructor(
    private readonly source: SampleStream,
    private settings: ArraySettings,
    private readonly options: DownloadOptions,
  ) {}

  /** Whether the horns' own spectra have changed. This sees outside the bands that the passes form. */
  seesChange(stretch: HeldStretch): boolean {
    this.first ??= stretch;
    if (stretch === this.first) return false;
    const leastSinr = LEAST_SINR / this.source.format.channels;
    const baselineOf = (measured?: ChangeMeasurement): Baseline | undefined =>
      measured && new Baseline(measured, leastSinr);
    if (!this.spectra) this.baseline = baselineOf(this.measure(this.first));
    const now = this.measure(stretch);
    if (!now || (this.baseline && !this.baseline.differsFrom(now))) return false;
    this.baseline = baselineOf(now);
    return true;
  }

  /** Keeps the phase reference and the frequencies of the latest scan for all later ones, and says no more of them. */
  settle(): void {
    this.settings = this.scanned!.settings;
    this.isSettled = true;
  }

  /** Undefined when nothing can be made of the stretch: there is no phase reference, or too little between gaps. */
  async scan(previous: HeldStretch | undefined, current: HeldStretch): Promise<SearchResult | undefined> {
    const { method, window, channel } = this.options;
    const warn = this.isSettled ? undefined : this.options.warn;
    const { settings } = this;
    // A pass starts at the previous stretch, and the sky's reference depends on where it starts.
    const { start, frames, pieces } = usesSky(settings) ? joined(previous, current) : current;
    const format = formatFrom(this.source, start, start + frames);
    const open = (): SampleStream => recordingOf(this.source, format, pieces);
    const excerpt = new Excerpt(open(), { frames, open }, 0);
    try {
      const scanned = (this.scanned = await this.scanOrUseSky(excerpt, { method, window, channel, warn }));
      const carriers =
        channel === undefined
          ? await withCrowdedCarriers(excerpt, scanned, this.options)
          : scanned.result.targets;
      return { ...scanned, carriers };
    } catch (error) {
      if (!(error instanceof NoPilotError || error instanceof TooShortError)) throw error;
      this.failure ??= error;
      return undefined;
    }
  }

  /** With no pilot stated and no tone found, the sky is tried as the phase reference, and kept if it locks. */
  private async scanOrUseSky(excerpt: Excerpt, options: ScanOptions): Promise<Scanned> {
    const { settings } = this;
    try {
      return await scanExcerpt(excerpt, settings, options);
    } catch (error) {
      const isAuto =
        (settings.pilot ?? 'auto') === 'auto' &&
        settings.tracking !== 'stored' &&
        settings.delayRule !== 'thesis';
      if (!(error instanceof NoPilotError) || !isAuto || this.source.format.channels < 2) throw error;
      const warnings = [FALLBACK_WARNING];
      const onSky = { ...settings, pilot: 'sky' } as const;
      const scanned = await scanExcerpt(excerpt, onSky, {
        ...options,
        warn: (text) => warnings.push(text),
      }).catch((next: unknown) => {
        throw next instanceof NoPilotError ? new NoPilotError(`${error.message} ${next.message}`) : next;
      });
      for (const text of warnings) options.warn?.(text);
      this.settings = onSky;
      return scanned;
    }
  }

  /** The sum of the channels' spectra, from segments that are spread over the stretch. */
  private measure(stretch: HeldStretch): ChangeMeasurement | undefined {
    const { format } = this.source;
    this.spectra ??= new InputSpectra(format, SPECTRUM.size);
    const segments = segmentsOf(stretch, frameBytes(format));
    if (segments.length === 0) return undefined;
    const spectra = this.spectra.measure(segments);
    const firstBin = format.datatype.complex ? 0 : SPECTRUM.size / 2;
    const matrices = Array.from({ length: SPECTRUM.size - firstBin }, (_, bin) =>
      Float64Array.of(
        spectra.reduce((sum, power) => sum + power[firstBin + bin], SILENCE),
        0,
      ),
    );
    // The channels may all hear one strong signal, so they count as one.
    return { matrices, snapshotsIn: (width) => segments.length * Math.max(1, width / HANN_BINS ** 2) };
  }
}

/** Runs of segments at even steps through a stretch, less the segments that meet the end of a piece. */
function segmentsOf({ pieces, frames }: HeldStretch, bytesPerFrame: number): Uint8Array[] {
  const { size, run } = SPECTRUM;
  const bytes = size * bytesPerFrame;
  const stepBytes = run * Math.max(size, Math.floor(frames / SPECTRUM.segments)) * bytesPerFrame;
  const segments: Uint8Array[] = [];
  let at = 0;
  for (const piece of pieces) {
    const length = 'kind' in piece ? (piece.kind === 'gap' ? piece.frames * bytesPerFrame : 0) : piece.length;
    for (; at < length; at += stepBytes) {
      if ('kind' in piece) continue;
      const runBytes = bytes * Math.min(run, Math.floor((length - at) / bytes));
      const read =
        piece instanceof SharedExtent ? piece.readInto(Buffer.allocUnsafe(runBytes), at) : piece.subarray(at);
      for (let start = 0; start < runBytes; start += bytes)
        segments.push(read.subarray(start, start + bytes));
    }
    at -= length;
  }
  return segments;
}
