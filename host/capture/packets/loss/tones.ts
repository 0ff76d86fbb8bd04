// Finds the clearest tone in each channel. No transform spans two packets, so losses cannot smear the tone.
import { DEFAULTS } from '../../../array/defaults.js';
import { findLines } from '../../../dsp/peaks.js';
import { InputSpectra } from '../../spectra.js';
import { frameBytes, rateOf, type StreamFormat } from '../../stream.js';
import type { PacketSettings } from '../settings.js';

const MAX_SIZE = 16384;
const MAX_PACKETS = 16;
/** Bins beside 0 Hz and half the rate, where a digitiser makes tones of its own. */
const EDGE_BINS = 2.5;

export class ToneFinder {
  private readonly spectra: InputSpectra;

  constructor(
    private readonly format: StreamFormat,
    private readonly packetFrames: number,
    private readonly settings: PacketSettings,
  ) {
    this.spectra = new InputSpectra(format, Math.min(MAX_SIZE, 2 ** Math.floor(Math.log2(packetFrames))));
  }

  /** Each channel's tone in radians a frame, from the first `packets` in `bytes`; undefined where there is none. */
  find(bytes: Uint8Array, packets: number): (number | undefined)[] {
    const stride = frameBytes(this.format);
    const segments = Array.from({ length: Math.min(packets, MAX_PACKETS) }, (_, packet) =>
      bytes.subarray(packet * this.packetFrames * stride).subarray(0, this.spectra.size * stride),
    );
    return this.spectra.measure(segments).map((spectrum) => this.toneIn(spectrum, segments.length));
  }

  /** The line that stands highest above the noise beside it, of those that may be the pilot. */
  private toneIn(spectrum: Float32Array, averages: number): number | undefined {
    const size = spectrum.length;
    const { pilot, pilotSearchHz = DEFAULTS.pilotSearchHz, inverted } = this.settings;
    const { frequencyHz = DEFAULTS.frequencyHz, datatype } = this.format;
    const [firstBin, binHz] = [datatype.complex ? -size / 2 : 0, rateOf(this.format) / size];
    const pilotBin = typeof pilot === 'number' ? ((inverted ? -1 : 1) * (pilot - frequencyHz)) / binHz : NaN;
    const reachBins = pilotSearchHz / binHz + 1;
    const isSampled = pilotBin + reachBins > firstBin && pilotBin - reachBins < size / 2;
    const [line] = findLines(spectrum, averages, firstBin, size / 2)
      .filter(({ bin }) => Math.min(Math.abs(bin), size / 2 - Math.abs(bin)) > EDGE_BINS)
      .filter(({ bin }) => !isSampled || Math.abs(bin - pilotBin) <= reachBins)
      .sort((a, b) => b.power / b.floor - a.power / a.floor);
    return line && (2 * Math.PI * line.bin) / size;
  }
}
