// One station on the bench, taken through a scenario's steps.
import { setTimeout as sleep } from 'node:timers/promises';
import type { PacketTally } from '../../host/capture/packets/settings.js';
import { LnbeamError } from '../../host/base/errors.js';
import { Station } from '../../host/station/station.js';
import type { StationEvent } from '../../host/station/types.js';
import type { Bench } from './bench.js';
import { closingChecks, type Ledger, settledPackets } from './closing.js';
import { FaultInjector } from './faults.js';
import type { ModelledHorns } from './horns.js';
import { Probe, type Stretch } from './probe.js';
import { measureSamples } from './sample-figures.js';
import type { Scenario } from './scenario-file.js';
import {
  afterStop,
  type Expectation,
  type FaultStep,
  isSampleFigure,
  MAX_SAMPLES,
  MIN_SAMPLES,
  type SampleFigure,
  type Step,
} from './steps.js';
import { Threads } from './threads.js';
import { type RigCheck, judge } from './verdict.js';
import { type Snapshot, WATCHED } from './watched-figures.js';

const POLL_S = 0.025;
const TIMEOUT_S = 30;
/** How many of the station's faults are quoted with a check that failed. */
const FAULTS_TOLD = 2;
/** Measures a tone's gain to about 0.05 dB. */
const SAMPLES = 2 ** 17;
/** More frames than can be in flight between the horns and the station's reader. */
const FRAMES_ON_THE_WAY = 2 ** 16;

const samplesFor = (expectations: Expectation[]): number =>
  Math.max(0, ...expectations.map(({ samples = SAMPLES }) => samples));

export class Session {
  station!: Station;
  private faults!: FaultInjector;
  private readonly threads = new Threads();
  private readonly probe: Probe;
  private readonly ledger = { sentBefore: 0, unheard: 0 };
  /** Counters are measured from the last disturbance that followed an expectation. */
  private before!: Snapshot;
  private reported = new Set<string>();
  private expected = false;
  /** The samples of the last measurement. Expectations that directly follow it use the same ones. */
  private taken?: { key: string; stretches: Stretch[] };
  stopped = false;
  private failure?: unknown;

  private constructor(
    private readonly scenario: Scenario,
    private readonly bench: Bench,
    private readonly signal: AbortSignal,
  ) {
    const { steps } = scenario;
    const expectations = steps.filter((step) => 'expect' in step);
    this.probe = new Probe({
      fromStart: afterStop(steps).some((step) => 'expect' in step && isSampleFigure(step.expect))
        ? MAX_SAMPLES
        : 0,
      fromBreak: samplesFor(expectations.filter(({ from }) => from === 'break')),
    });
  }

  static async start(
    scenario: Scenario,
    bench: Bench,
    onEvent: (event: StationEvent) => void,
    signal: AbortSignal,
  ): Promise<Session> {
    const session = new Session(scenario, bench, signal);
    try {
      session.station = await Station.open(bench.settings, {
        simulated: Boolean(bench.horns),
        onBlock: session.probe.take,
        // A real supply changes its LNB before it settles. The modelled horns hear of it only now.
        async onModeSet() {
          if (bench.board) return;
          session.mirrorSupplies();
          await bench.digitiser?.flush();
        },
        onEvent(event) {
          if (event.event === 'fault') session.reported.add(String(event.id));
          onEvent(event);
          if (event.event !== 'listening' && session.faults) session.mirrorSupplies();
        },
      });
    } catch (error) {
      session.threads.close();
      throw error;
    }
    const { station, ledger } = session;
    for (const part of [station.finished, bench.digitiser?.finished, bench.radios?.finished])
      part?.catch((error) => (session.failure ??= error));
    session.faults = new FaultInjector(bench, station, session.threads);
    session.before = session.snapshot();
    ledger.sentBefore = bench.digitiser?.sent ?? 0;
    bench.follow(station);
    station.begin();
    return session;
  }

  /** Returns the check of a step that expects something. */
  async perform(step: Step): Promise<RigCheck | undefined> {
    if ('expect' in step) {
      this.expected = true;
      return isSampleFigure(step.expect) ? this.measure(step.expect, step) : this.watch(step);
    }
    this.taken = undefined;
    if (this.expected && ('fault' in step || 'mode' in step)) {
      [this.before, this.reported, this.expected] = [this.snapshot(), new Set(), false];
    }
    if ('fault' in step) await this.disturb(step);
    else if ('mend' in step) await this.faults.set(step.mend, step.channel ?? 0, false);
    else if ('sky' in step) (this.bench.horns as ModelledHorns).sky.change(step.sky);
    else if ('waitS' in step) await this.until(() => false, step.waitS);
    else if ('stop' in step) await this.stop(step.stop === 'at-end');
    else if ('mode' in step) {
      await this.until(() => this.station.status().state !== 'starting');
      await this.station.setLnbMode(step.mode);
    } else {
      const { steer: id, angleDeg, nulls, adaptive } = step;
      await this.station.setBeam({
        id,
        direction: { angleDeg },
        nulls: nulls?.map((at) => ({ angleDeg: at })),
        adaptive,
      });
    }
    return undefined;
  }

  /** Stops the station, if no step has, and checks what it left. */
  async close(): Promise<RigCheck[]> {
    try {
      this.faults.close();
      const status = await this.station.stop();
      return closingChecks(status, this.bench, this.probe, this.bench.digitiser && this.sentSoFar());
    } finally {
      this.threads.close();
    }
  }

  private sentSoFar(): Ledger {
    return { sent: this.bench.digitiser!.sent - this.ledger.sentBefore, unheard: this.ledger.unheard };
  }

  private snapshot(): Snapshot {
    return { status: this.station.status(), breaks: this.probe.breaks };
  }

  /** The modelled horns cannot be wired to a real Arduino, so they follow what is read back from it. */
  private mirrorSupplies(): void {
    const { bench } = this;
    if (bench.board || !bench.settings.lnb) return;
    bench.setModes(this.station.status().channels.map(({ supply }) => supply?.mode ?? 'off'));
  }

  /** Time is counted in polls, so that a machine that stalls does not fail the scenario. */
  private async until<Found>(find: () => Found, timeoutS = TIMEOUT_S): Promise<Found> {
    for (let polls = Math.round(timeoutS / POLL_S); ; await sleep(1000 * POLL_S)) {
      if (this.signal.aborted) throw new LnbeamError('It was interrupted.');
      if (this.failure) throw this.failure;
      const found = find();
      if (found || polls-- <= 0) return found;
    }
  }

  private async watch(expectation: Expectation): Promise<RigCheck> {
    const read = WATCHED[expectation.expect as keyof typeof WATCHED];
    let check!: RigCheck;
    await this.until(() => {
      const { before, reported, bench } = this;
      check = judge(read({ ...this.snapshot(), before, reported, bench }, expectation), expectation);
      return check.passed || this.stopped;
    }, expectation.timeoutS);
    const faults = check.passed ? [] : this.station.status().faults.slice(0, FAULTS_TOLD);
    return { ...check, detail: [check.detail, ...faults.map(({ message }) => `(${message})`)].join(' ') };
  }

  private async measure(figure: SampleFigure, expectation: Expectation): Promise<RigCheck> {
    const { samples, from, snapshots } = expectation;
    const key = [samples, from, snapshots].join();
    if (this.taken?.key !== key) this.taken = { key, stretches: await this.stretches(expectation) };
    const { format, beams } = this.station.status();
    const truths = {
      output: format!,
      sources: this.scenario.scene?.sources ?? [],
      modelled: Boolean(this.bench.horns),
    };
    const { beam = beams[0].id } = expectation;
    return judge(
      this.taken.stretches.flatMap((stretch) => measureSamples(figure, beam, stretch, expectation, truths)),
      expectation,
    );
  }

  private async stretches({ samples = SAMPLES, from, snapshots, timeoutS }: Expectation): Promise<Stretch[]> {
    const { probe } = this;
    if (this.stopped) {
      if (probe.end >= MIN_SAMPLES) return [probe.fromStart()];
      throw new LnbeamError(
        `The beams have only ${probe.end} samples, and a measurement needs ${MIN_SAMPLES}.`,
      );
    }
    const { frames, format } = this.station.status();
    const notBefore = (frames + FRAMES_ON_THE_WAY) / format!.decimation;
    const afterBreak = (): Stretch[] | undefined => {
      const stretch = probe.end >= notBefore && probe.fromBreak(samples);
      return stretch ? [stretch] : undefined;
    };
    const stretches = await this.until(
      from === 'break' ? afterBreak : probe.gather(notBefore, samples, snapshots),
      timeoutS,
    );
    if (stretches) return stretches;
    const { state, faults } = this.station.status();
    throw new LnbeamError(
      [
        `The beams gave no stretch to measure. The station is ${state}.`,
        ...faults.map(({ message }) => message),
      ].join(' '),
    );
  }

  private async disturb(step: FaultStep): Promise<void> {
    if (step.fault === 'kill-receiver' && this.bench.digitiser) return this.killReceiver(step);
    await this.faults.cause(step);
    if (step.forS === undefined) return;
    await this.until(() => false, step.forS);
    await this.faults.set(step.fault, step.channel ?? 0, false);
  }

  /** Packets sent while the receiver is dead go uncounted, so the rig works out their number after the restart. */
  private async killReceiver(step: FaultStep): Promise<void> {
    const { station, bench, ledger } = this;
    const digitiser = bench.digitiser!;
    const { pipeline } = station.status().recoveries;
    await this.faults.cause(step);
    digitiser.follow();
    await this.until(() => station.status().recoveries.pipeline > pipeline);
    digitiser.held = true;
    await this.quiet();
    ledger.unheard = this.sentSoFar().sent - this.tally.total;
    bench.follow(station);
    digitiser.held = false;
  }

  private get tally(): PacketTally {
    return this.station.packets as PacketTally;
  }

  /** Waits until no packet has reached the station for a second. */
  private async quiet(): Promise<void> {
    for (let total = -1; total !== this.tally.total;) {
      total = this.tally.total;
      await this.until(() => this.tally.total !== total, 1);
    }
  }

  private async stop(atEnd: boolean): Promise<void> {
    const { digitiser } = this.bench;
    for (let sent = -1; atEnd && !digitiser!.ended;) {
      if (sent === digitiser!.sent)
        throw new LnbeamError(
          `The capture was not played to its end: the station is ${this.station.status().state}.`,
        );
      sent = digitiser!.sent;
      await this.until(() => digitiser!.ended || digitiser!.sent > sent);
    }
    if (atEnd)
      await this.until(() => settledPackets(this.tally) + this.ledger.unheard >= this.sentSoFar().sent);
    this.faults.close();
    await this.station.stop();
    this.stopped = true;
  }
}
