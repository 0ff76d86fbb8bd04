// Stand-in radios on the bench, in place of the ROACH: they play what the horns hear, and fail on request.
import { UsageError } from '../../host/base/errors.js';
import { frameBytes } from '../../host/capture/stream.js';
import { LOOPBACK } from '../../host/station/settings/names.js';
import { RADIO_FRAMES, RadioBank, type RadioKind, sceneTunerHz } from '../radios/radio-bank.js';
import type { RtlTcpServer } from '../radios/rtl-tcp-server.js';
import type { ModelledHorns } from './horns.js';
import type { FaultName } from './steps.js';

/** What the firmware sends in place of the sky when it checks its calibration. */
const CALIBRATION = ['dummy', 'calibration', 'calibration', 'dummy', 'unaligned'] as const;

export class BenchRadios {
  /** Rejects when the samples cannot be had. */
  readonly finished: Promise<void>;
  private closed = false;

  private constructor(
    readonly bank: RadioBank,
    horns: ModelledHorns,
    /** The oscillator that a station must be told of; undefined when the radios hear the sky itself. */
    readonly lnbOscillatorHz: number | undefined,
  ) {
    this.finished = this.play(horns);
    this.finished.catch(() => {});
  }

  static async start(kind: RadioKind, horns: ModelledHorns): Promise<BenchRadios> {
    const tunerHz = sceneTunerHz(horns.scene);
    const bank = await RadioBank.start(horns.format, {
      kind,
      endpoint: { address: LOOPBACK, port: 0 },
      tunerHz,
    });
    return new BenchRadios(bank, horns, horns.scene.frequencyHz - tunerHz || undefined);
  }

  /** Causes a fault, or mends one that lasts. */
  async set(fault: FaultName, channel: number, present: boolean, samples = 0): Promise<void> {
    const { kraken } = this.bank;
    if (fault === 'overrun') this.dongle(fault, channel).overrun(samples);
    else if (fault === 'unplug-dongle') this.dongle(fault, channel).unplugged = present;
    else if (fault === 'stop-server' && kraken) await (present ? kraken.kill() : kraken.start());
    else if (fault === 'stop-server') {
      const dongle = this.dongle(fault, channel);
      await (present ? dongle.kill() : dongle.listener.start());
    } else if (kraken) kraken.interrupt(CALIBRATION);
    else throw new UsageError(`${fault} needs bench.radios = "kraken".`);
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.finished.catch(() => {});
    await this.bank.close();
  }

  private dongle(fault: FaultName, channel: number): RtlTcpServer {
    const dongle = this.bank.dongles[channel];
    if (!dongle)
      throw new UsageError(`${fault} needs an rtl_tcp server for channel ${channel}, and there is none.`);
    return dongle;
  }

  private async play(horns: ModelledHorns): Promise<void> {
    const frames = new Uint8Array(RADIO_FRAMES * frameBytes(horns.format));
    while (!this.closed) {
      await horns.fill(frames);
      await this.bank.write(frames);
    }
  }
}
