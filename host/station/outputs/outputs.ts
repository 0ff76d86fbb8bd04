// All the outputs of a station.
import { explain, type LnbeamError } from '../../base/errors.js';
import type { CarrierScan } from '../carrier-finder.js';
import type { StationContext } from '../context.js';
import type { Trouble } from '../status/faults.js';
import { CounterAlarm } from '../status/counter-alarm.js';
import type { OutputSettings } from '../settings/settings.js';
import type { DownloadStatus, OutputStatus, StationBeamStatus } from '../types.js';
import { FilesOutput } from './files.js';
import type { Output, OutputSource, StationBlock } from './output.js';
import { standardOutput, StdoutOutput } from './stdout.js';
import { TcpOutput } from './tcp.js';

/** Comparing two decoders' packets takes a millisecond or two. */
const COMPARE_PERIOD_MS = 2000;

export class Outputs {
  private all: { settings: OutputSettings; output: Output; losing: CounterAlarm; cause?: Trouble }[] = [];
  private comparedMs = -Infinity;

  /** `onClosedPipe` hears that the reader of standard output has gone. */
  private constructor(
    private readonly source: OutputSource,
    private readonly context: StationContext,
    private readonly onClosedPipe: (error: LnbeamError) => void,
  ) {}

  static async open(
    settings: readonly OutputSettings[],
    source: OutputSource,
    context: StationContext,
    onClosedPipe: (error: LnbeamError) => void,
  ): Promise<Outputs> {
    const outputs = new Outputs(source, context, onClosedPipe);
    try {
      for (const one of settings) await outputs.add(one);
    } catch (error) {
      await outputs.close(false);
      throw error;
    }
    return outputs;
  }

  async add(settings: OutputSettings): Promise<void> {
    const output = await this.openOne(settings);
    this.all.push({ settings, output, losing: new CounterAlarm() });
  }

  async remove(name: string): Promise<void> {
    const { output } = this.all.find((entry) => entry.output.name === name)!;
    this.all = this.all.filter((entry) => entry.output !== output);
    this.context.faults.set(`output:${name}`, undefined);
    await output.close(false);
  }

  get settings(): OutputSettings[] {
    return this.all.map(({ settings }) => settings);
  }

  has(name: string): boolean {
    return this.all.some(({ output }) => output.name === name);
  }

  onScan(scan: CarrierScan, userBeams: readonly StationBeamStatus[]): void {
    for (const { output } of this.all) output.onScan?.(scan, userBeams);
  }

  offer(block: StationBlock): void {
    for (const { output } of this.all) output.offer(block);
  }

  /** Resolves when no output that can be waited for would drop this block. */
  ready(block: StationBlock): Promise<unknown> {
    return Promise.all(this.all.map(({ output }) => output.ready?.(block)));
  }

  /** Raises and clears the outputs' faults. `isLocked` says whether the beams hold a signal. */
  review(isLocked: boolean): void {
    this.findDuplicates();
    for (const entry of this.all) {
      const { output, losing } = entry;
      const behind = {
        message: `The output ${output.name} is too slow, and is losing its own data.`,
        remedy: 'Give it a faster reader or disk, ci16_le samples, or a narrower band.',
      };
      const lost = losing.update(output.losses);
      // What was lost while it was broken is not blamed on its speed.
      entry.cause = output.trouble ?? (lost ? (entry.cause ?? behind) : undefined);
      const ofSignal = isLocked ? (output.signalTrouble ?? this.sharedCarrier(output)) : undefined;
      this.context.faults.set(`output:${output.name}`, entry.cause ?? ofSignal);
    }
  }

  status(): { outputs: OutputStatus[]; downloads: DownloadStatus[] } {
    const statuses = this.all.flatMap<OutputStatus | DownloadStatus>(({ output }) => output.status());
    return {
      outputs: statuses.filter((status) => 'type' in status),
      downloads: statuses.filter((status) => 'packets' in status),
    };
  }

  async close(patient: boolean): Promise<void> {
    await Promise.all(this.all.map(({ output }) => output.close(patient)));
    this.comparedMs = -Infinity;
  }

  private async openOne(settings: OutputSettings): Promise<Output> {
    const { source, context } = this;
    if (settings.type === 'files') return FilesOutput.open(settings, context);
    if (settings.type === 'tcp') return TcpOutput.open(settings, context.log);
    if (settings.type === 'stdout')
      return new StdoutOutput(settings, standardOutput(), (error) =>
        this.onClosedPipe(explain(error, 'write to standard output')),
      );
    return settings.folder
      ? (await import('./folder-download.js')).FolderDownload.open(settings, source, context)
      : (await import('./download.js')).DownloadOutput.open(settings, source, context);
  }

  private findDuplicates(): void {
    if (performance.now() - this.comparedMs < COMPARE_PERIOD_MS) return;
    this.comparedMs = performance.now();
    const decoders = this.all.flatMap(({ output }) => output.decoders ?? []);
    decoders.forEach((decoder, n) => {
      const twin =
        decoder.locked &&
        decoders.slice(0, n).find((other) => other.locked && decoder.core.repeats(other.core));
      if (twin && twin.name !== decoder.duplicateOf)
        this.context.log.warn(`The downloads ${twin.name} and ${decoder.name} are on one carrier.`);
      decoder.duplicateOf = twin ? twin.name : null;
    });
  }

  /** One beam may well go to a file and a player. Two beams on one carrier mean that one has missed its own. */
  private sharedCarrier({ name, beam, decoders }: Output): Trouble | undefined {
    const twin = this.all.find(({ output }) => output.name === decoders?.[0]?.duplicateOf)?.output;
    if (beam === undefined || twin?.beam === undefined || twin.beam === beam) return undefined;
    return {
      message: `The downloads ${twin.name} and ${name} are on one carrier, through the beams ${twin.beam} and ${beam}.`,
      remedy: 'Steer one of the beams to its own carrier, or give its download a frequency.',
    };
  }
}
