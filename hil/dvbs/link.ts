// One modelled carrier as a beam would hold it: off centre, with a wandering phase, in white noise.
import { PACKET_BYTES, type CodeRate } from '../../host/dvb/types.js';
import { dbToPower, powerToDb } from '../../host/base/units.js';
import { CODED_BYTES } from './outer-coder.js';
import { bitsPerSymbol, DvbsTransmitter, type TransmitterOptions } from './transmitter.js';

export interface LinkOptions extends TransmitterOptions {
  /** No noise when absent. */
  esN0Db?: number;
  offsetHz?: number;
  driftHzPerS?: number;
  /** A random walk of phase, falling 20 dB a decade; none when absent. */
  phaseNoiseAt10kHzDbc?: number;
  seed?: number;
}

const PHASE_NOISE_OFFSET_HZ = 10e3;

/** The standard counts Eb on the useful bits, before Reed-Solomon coding. */
export const esN0DbOf = (ebN0Db: number, codeRate: CodeRate): number =>
  ebN0Db + powerToDb((bitsPerSymbol(codeRate) * PACKET_BYTES) / CODED_BYTES);

export class DvbsLink {
  private readonly transmitter: DvbsTransmitter;
  private state: number;
  private phaseRad: number;
  private stepRad: number;
  /** Two independent unit Gaussians. */
  private readonly pair = new Float64Array(2);

  constructor(private readonly options: LinkOptions) {
    this.transmitter = new DvbsTransmitter(options);
    this.state = Math.imul(options.seed ?? 1, 0x2c1b3c6d);
    this.phaseRad = Math.PI * this.uniform();
    this.stepRad = (2 * Math.PI * (options.offsetHz ?? 0)) / options.sampleRateHz;
  }

  /** The next `count` samples, as re, im pairs. The carrier has unit power. */
  next(count: number): Float32Array {
    const {
      sampleRateHz,
      symbolRate,
      esN0Db = Infinity,
      driftHzPerS = 0,
      phaseNoiseAt10kHzDbc,
    } = this.options;
    const noise = Math.sqrt(sampleRateHz / symbolRate / dbToPower(esN0Db) / 2);
    const walkRad =
      2 *
      Math.PI *
      PHASE_NOISE_OFFSET_HZ *
      Math.sqrt(dbToPower(phaseNoiseAt10kHzDbc ?? -Infinity) / sampleRateHz);
    const driftRad = (2 * Math.PI * driftHzPerS) / sampleRateHz ** 2;
    const samples = new Float32Array(2 * count);
    const { pair } = this;
    this.transmitter.fill(samples);
    for (let n = 0; n < samples.length; n += 2) {
      const [re, im, cos, sin] = [
        samples[n],
        samples[n + 1],
        Math.cos(this.phaseRad),
        Math.sin(this.phaseRad),
      ];
      this.draw();
      samples[n] = re * cos - im * sin + noise * pair[0];
      samples[n + 1] = re * sin + im * cos + noise * pair[1];
      // A sum of many even steps is as Gaussian as a walk needs to be.
      this.phaseRad += this.stepRad + walkRad * Math.sqrt(3) * this.uniform();
      if (Math.abs(this.phaseRad) > Math.PI) this.phaseRad -= 2 * Math.PI * Math.sign(this.phaseRad);
      this.stepRad += driftRad;
    }
    return samples;
  }

  /** From −1 to 1: a Weyl sequence through an integer hash. */
  private uniform(): number {
    let x = (this.state = (this.state + 0x9e3779b9) | 0);
    x = Math.imul(x ^ (x >>> 16), 0x21f0aaad);
    x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
    return ((x ^ (x >>> 15)) + 0.5) / 2 ** 31;
  }

  /** Marsaglia's polar method, whose tails are exact: error rates live there. */
  private draw(): void {
    let x, y, square;
    do {
      x = this.uniform();
      y = this.uniform();
      square = x * x + y * y;
    } while (square >= 1);
    const scale = Math.sqrt((-2 * Math.log(square)) / square);
    this.pair[0] = x * scale;
    this.pair[1] = y * scale;
  }
}
