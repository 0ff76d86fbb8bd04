// What is timed: a modelled sky that repeats without a seam, and the check that beams formed from it are right.
import { frameBytes, type SampleStream, type StreamFormat } from '../../host/capture/stream.js';
import { parseDatatype } from '../../host/capture/datatype.js';
import { memoryStream } from '../../host/capture/memory-stream.js';
import type { ArraySettings } from '../../host/engine/types.js';
import { dbToPower, degToRad, SPEED_OF_LIGHT_M_PER_S, type Band } from '../../host/base/units.js';
import { phasorAt, type Signal } from '../measure/index.js';
import { Sky, THESIS_BAND, THESIS_OFFSETS_HZ, THESIS_PILOT_HZ, type Scene } from '../sky/index.js';
import { wrongResult } from './figure.js';

export interface Shape {
  datatype: string;
  channels: number;
  sampleRateHz: number;
  beams: number;
  /** With `sky`, a wide signal of the pilot's power takes its place. */
  reference?: 'pilot' | 'sky';
}

/** The thesis's job: 4 × `ri8` at 200 MS/s into 2 beams of 30 MHz. */
export const THESIS_SHAPE: Shape = { datatype: 'ri8', channels: 4, sampleRateHz: 200e6, beams: 2 };

/** Every frequency makes whole cycles in this many frames, which are also whole packets. */
export const LOOP_FRAMES = 2 ** 19;
/** The loop is laid end to end up to this size, so that reading it cannot be served by a cache. */
const TILED_BYTES = 64 * 2 ** 20;
export const SPACING_M = 0.1;
const PILOT_CN0_DB_HZ = 82;
const TONE_CN0_DB_HZ = 78;
const WIDE_SIGNAL = { kind: 'band', bandwidthHz: 20e6 } as const;
const TONES = [
  { offsetHz: 6.7e6, angleDeg: -2 },
  { offsetHz: 23.9e6, angleDeg: 3 },
];
/** A tone's amplitude may miss by this share of the beam's peak: five times what noise does in a millisecond. */
const TOLERANCE = 0.02;

export class Workload {
  readonly format: StreamFormat & { sampleRateHz: number; frequencyHz: number };
  readonly band: Band = THESIS_BAND;
  readonly pilotHz: number;
  readonly settings: ArraySettings;
  /** How far each horn's oscillator shifts the sky. */
  readonly offsetsHz: number[];
  /** Beams take turns to look at the two tones. */
  readonly anglesDeg: number[];
  /** `LOOP_FRAMES` frames. */
  readonly loop: Uint8Array;
  private readonly tones: { frequencyHz: number; angleDeg: number }[];
  /** A tone's amplitude in one horn. */
  private readonly amplitude: number;
  private tiled?: Uint8Array;

  constructor(readonly shape: Shape) {
    const { channels, sampleRateHz } = shape;
    const datatype = parseDatatype(shape.datatype);
    const stepHz = sampleRateHz / LOOP_FRAMES;
    const onGrid = (hz: number): number => stepHz * Math.round(hz / stepHz);
    // Complex samples are tuned a little under the band's middle, so that the pilot is clear of 0 Hz.
    const frequencyHz = THESIS_BAND.lowHz + (datatype.complex ? 12e6 : 0);
    const skyHz = (hz: number): number => frequencyHz + onGrid(hz - frequencyHz);
    this.format = { datatype, channels, sampleRateHz, frequencyHz };
    this.pilotHz = skyHz(THESIS_PILOT_HZ);
    this.settings = {
      band: this.band,
      pilot: shape.reference === 'sky' ? 'sky' : this.pilotHz,
      spacingM: SPACING_M,
    };
    this.offsetsHz = Array.from({ length: channels }, (_, n) =>
      onGrid(THESIS_OFFSETS_HZ[n % THESIS_OFFSETS_HZ.length] + 1000 * n),
    );
    this.tones = TONES.map(({ offsetHz, angleDeg }) => ({
      frequencyHz: skyHz(THESIS_BAND.lowHz + offsetHz),
      angleDeg,
    }));
    this.anglesDeg = Array.from(
      { length: shape.beams },
      (_, n) => TONES[n % TONES.length].angleDeg + 0.001 * Math.floor(n / TONES.length),
    );
    const scene: Scene = {
      datatype: shape.datatype,
      sampleRateHz,
      frequencyHz,
      spacingM: SPACING_M,
      horns: this.offsetsHz.map((offsetHz) => ({ offsetHz })),
      sources: [
        {
          ...(shape.reference === 'sky' ? WIDE_SIGNAL : { kind: 'tone' }),
          frequencyHz: this.pilotHz,
          cn0DbHz: PILOT_CN0_DB_HZ,
        },
        ...this.tones.map((tone) => ({ kind: 'tone' as const, ...tone, cn0DbHz: TONE_CN0_DB_HZ })),
      ],
    };
    const sky = new Sky(scene);
    this.loop = new Uint8Array(LOOP_FRAMES * frameBytes(this.format));
    sky.render(this.loop);
    const noiseHz = datatype.complex ? sampleRateHz : sampleRateHz / 2;
    this.amplitude = Math.sqrt(dbToPower(sky.noiseDbfs + TONE_CN0_DB_HZ) / noiseHz);
  }

  /** The loop, repeated for `frames` frames, in pieces. */
  pieces(frames: number): Uint8Array[] {
    const copies = Math.max(1, Math.floor(TILED_BYTES / this.loop.length));
    const tiled = (this.tiled ??= Buffer.concat(Array.from({ length: copies }, () => this.loop)));
    const bytes = frames * frameBytes(this.format);
    return Array.from({ length: Math.ceil(bytes / tiled.length) }, (_, n) =>
      tiled.subarray(0, bytes - n * tiled.length),
    );
  }

  stream(frames: number): SampleStream {
    return memoryStream({ ...this.format, frames }, this.pieces(frames));
  }

  /** Throws unless both tones have, in a stretch of a beam, the amplitudes that the array factor gives them. */
  check(beam: number, signal: Signal, who = 'lnbeam'): void {
    const peak = this.shape.channels * this.amplitude;
    for (const tone of this.tones) {
      const { re, im } = phasorAt(signal, tone.frequencyHz);
      const [found, expected] = [Math.hypot(re, im) / peak, this.arrayFactor(beam, tone)];
      if (!(Math.abs(found - expected) < TOLERANCE)) {
        throw wrongResult(
          `${who} formed beam ${beam} wrongly: the tone from ${tone.angleDeg}° has ${found.toFixed(3)} of the ` +
            `peak amplitude, not ${expected.toFixed(3)}`,
        );
      }
    }
  }

  /** Throws unless a beam's mean power is that of the tones, the pilot and the noise in its band. */
  checkPower(beam: number, powerDb: number): void {
    const { channels } = this.shape;
    const noise = (this.band.highHz - this.band.lowHz) / dbToPower(TONE_CN0_DB_HZ) / channels;
    const pilot = { frequencyHz: this.pilotHz, angleDeg: 0 };
    const lines = this.tones.reduce(
      (total, tone) => total + this.arrayFactor(beam, tone) ** 2,
      dbToPower(PILOT_CN0_DB_HZ - TONE_CN0_DB_HZ) * this.arrayFactor(beam, pilot) ** 2,
    );
    const ratio = dbToPower(powerDb) / ((channels * this.amplitude) ** 2 * (lines + noise));
    if (!(Math.abs(Math.sqrt(ratio) - 1) < TOLERANCE))
      throw wrongResult(
        `lnbeam formed beam ${beam} with ${ratio.toFixed(3)} of the power that it should have`,
      );
  }

  /** Equation 31 of the thesis, as an amplitude against the peak's. */
  private arrayFactor(beam: number, source: { frequencyHz: number; angleDeg: number }): number {
    const { channels } = this.shape;
    const sines = Math.sin(degToRad(this.anglesDeg[beam])) - Math.sin(degToRad(source.angleDeg));
    const halfRad = (Math.PI * source.frequencyHz * SPACING_M * sines) / SPEED_OF_LIGHT_M_PER_S;
    return halfRad === 0 ? 1 : Math.abs(Math.sin(channels * halfRad) / (channels * Math.sin(halfRad)));
  }
}
