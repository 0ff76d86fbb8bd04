// A recording in place of the sky. A channel plays only while its LNB is in the mode that it was recorded in.
import { DEFAULTS } from '../../host/array/defaults.js';
import { frameBytes, type SampleStream, type StreamFormat } from '../../host/capture/stream.js';
import type { LnbMode } from '../../host/devices/lnb/modes.js';
import { channelSignal, meanPower, toDb } from '../measure/index.js';
import { type Filling, type Horns, ModelledHorns } from './horns.js';

const QUIETEST_DBFS = -100;

export class RecordedHorns implements Horns {
  readonly format: StreamFormat;
  private modes: readonly LnbMode[] = [];
  /** An empty sky at the recording's level, for the channels that cannot hear it. */
  private emptySky?: ModelledHorns;
  private noise = new Uint8Array();
  private missingFrames = 0;

  constructor(
    private readonly stream: SampleStream,
    private readonly mode: LnbMode,
    private framesLeft = Infinity,
  ) {
    const { sampleRateHz = DEFAULTS.sampleRateHz, frequencyHz = DEFAULTS.frequencyHz } = stream.format;
    this.format = { ...stream.format, sampleRateHz, frequencyHz };
  }

  setModes(modes: readonly LnbMode[]): void {
    this.modes = modes;
  }

  /** A packet that lacks any sample is a gap. Samples that do not fill a packet before a break or the end are left out. */
  async fill(into: Uint8Array): Promise<Filling> {
    const size = frameBytes(this.format);
    const frames = into.length / size;
    if (this.framesLeft < frames) return 'end';
    let whole = true;
    for (let filled = 0; filled < frames;) {
      const missing = Math.min(this.missingFrames, frames - filled);
      if (missing > 0) {
        [this.missingFrames, filled, whole] = [this.missingFrames - missing, filled + missing, false];
        continue;
      }
      const result = await this.stream.read(into.subarray(filled * size));
      if (result.kind === 'end' || result.kind === 'break') return result.kind;
      if (result.kind === 'gap') this.missingFrames = result.frames;
      else filled += result.frames;
    }
    this.framesLeft -= frames;
    if (whole && this.modes.some((mode) => mode !== this.mode)) await this.deafen(into);
    return whole ? 'samples' : 'gap';
  }

  close(): Promise<void> {
    return this.stream.close();
  }

  private async deafen(samples: Uint8Array): Promise<void> {
    const { format, modes } = this;
    if (!this.emptySky) {
      const powers = modes.map((_, channel) => meanPower(channelSignal(samples, format, channel)));
      this.noise = new Uint8Array(samples.length);
      this.emptySky = new ModelledHorns({
        datatype: format.datatype.name,
        sampleRateHz: format.sampleRateHz!,
        frequencyHz: format.frequencyHz!,
        horns: modes.map(() => ({})),
        sources: [],
        noiseDbfs: Math.max(QUIETEST_DBFS, toDb(Math.max(...powers))),
      });
    }
    this.emptySky.setModes(modes);
    await this.emptySky.fill(this.noise);
    const { sampleBytes } = format.datatype;
    for (let at = 0; at < samples.length; at++) {
      if (modes[Math.floor(at / sampleBytes) % format.channels] !== this.mode) samples[at] = this.noise[at];
    }
  }
}
