// Downloads every carrier in view into a folder. It needs no beams: each carrier that a scan finds gets its own.
import { join } from 'node:path';
import { messageOf } from '../../base/errors.js';
import { type CarrierPlace, matchCarriers } from '../../download/identity.js';
import { liesInShadow, selectCarriers } from '../../download/select.js';
import {
  FileSink,
  GENERIC_EXTENSION,
  type PacketSink,
  streamPath,
  type StreamKey,
} from '../../download/sinks.js';
import { nameOf } from '../../download/verdict.js';
import { hasDecoded } from '../../dvb/types.js';
import type { Target } from '../../targets/types.js';
import type { CarrierScan } from '../carrier-finder.js';
import type { StationContext } from '../context.js';
import { carrierRoom, type DownloadOutputSettings } from '../settings/settings.js';
import type { Trouble } from '../status/faults.js';
import type { DownloadStatus } from '../types.js';
import { CarrierNames, nameFor } from './carrier-names.js';
import {
  CARRIER_PREFIX,
  NOT_RECEIVING,
  type Output,
  type OutputSource,
  type StationBlock,
} from './output.js';
import { rotates, type SampleClock, StreamArchive } from './stream-archive.js';
import { SupervisedDecoder } from './supervised-decoder.js';
import { placeOf, Roster, type RosterEntry } from '../../download/roster.js';
import { checkCarrier } from './download.js';

const EXTENSION = '.mpegts';
/**
 * Carriers on trial are judged once in this many seconds of samples. One is listed at the second review that finds it
 * decoding, by when another beam on the same carrier has given packets too.
 */
const REVIEW_S = 0.2;
/** After so many seconds of samples with no channel locked, nothing is in view. */
const SILENCE_S = 1;
/** How many of the carriers that were let go stay in the status. */
const REMEMBERED = 16;

interface Carrier extends RosterEntry {
  supervised: SupervisedDecoder;
  /** Whether the scan is sure of it. Others are shown only once they are listed. */
  isSure: boolean;
  isInView: boolean;
  /** Whether it was decoding at the last review. */
  wasDecoding?: boolean;
}

/** A beam follows a source equally well in any grating lobe, so a scan that has told the lobe gives the angle. */
const shownPlaceOf = (carrier: Carrier): Target =>
  placeOf(carrier.target.lobeResolved ? { ...carrier, direction: undefined } : carrier);

export class FolderDownload implements Output {
  readonly name: string;
  private readonly folder: string;
  private readonly roster = new Roster<Carrier>();
  /** Where scans see a carrier a second time, as by a reflection. Those places are not tried again. */
  private echoes: (CarrierPlace & { original: Carrier })[] = [];
  private readonly names: CarrierNames;
  private readonly clock: SampleClock = { timeS: 0 };
  private readonly archive?: StreamArchive;
  private scan?: CarrierScan;
  private heardS = 0;
  private nextReviewS = 0;
  /** The last status of carriers that were let go, and what they lost. */
  private ended: DownloadStatus[] = [];
  private endedLosses = 0;
  /** Work that `close` waits for. */
  private background = Promise.resolve();

  private constructor(
    private readonly settings: DownloadOutputSettings,
    private readonly source: OutputSource,
    private readonly context: StationContext,
  ) {
    [this.name, this.folder] = [settings.name, settings.folder!];
    const names = (this.names = new CarrierNames(this.folder));
    const isOwn = (name: string, extension: string): boolean =>
      names.has(name) && [EXTENSION, GENERIC_EXTENSION].includes(extension);
    if (rotates(settings))
      this.archive = new StreamArchive(this.folder, isOwn, settings, this.clock, context.log);
  }

  /** Rejects if the folder cannot be written. */
  static async open(
    settings: DownloadOutputSettings,
    source: OutputSource,
    context: StationContext,
  ): Promise<FolderDownload> {
    checkCarrier(settings, source.format);
    const output = new FolderDownload(settings, source, context);
    await output.names.remember([]);
    return output;
  }

  get decoders(): SupervisedDecoder[] {
    return [...this.roster.listed].map(({ supervised }) => supervised);
  }

  get trouble(): Trouble | undefined {
    return this.decoders.map(({ trouble }) => trouble).find(Boolean);
  }

  get losses(): number {
    return this.decoders.reduce((sum, { losses }) => sum + losses, this.endedLosses);
  }

  onScan(scan: CarrierScan): void {
    const { sources, aperture, beams, thorough, matching } = (this.scan = scan);
    const { roster } = this;
    const found = selectCarriers(sources, aperture, this.settings);
    const { seen, unfounded, fresh } = roster.match(found, aperture, matching.mayTurn);
    for (const carrier of unfounded) this.letGo(carrier);
    // A quick scan may miss a weak carrier, and cannot tell its grating lobe.
    for (const carrier of thorough ? roster.all : roster.onTrial) {
      const target = seen.get(carrier);
      Object.assign(carrier, { isInView: !!target }, target && { target, isSure: this.isSureOf(target) });
    }
    for (const [carrier, target] of seen) {
      const { beam, locked } = carrier.supervised;
      carrier.isInView = true;
      if (locked) beams.update(beam, target);
      else beams.follow(beam, target);
    }
    this.letGoOfEnded();
    const echoes = matchCarriers(this.echoes, fresh, aperture, { mayTurn: matching.mayTurn });
    if (thorough) this.echoes = echoes.filter((echo) => echo !== undefined);
    const wanted = fresh.filter((_, n) => !echoes[n]);
    const names = this.names.recall(found, aperture, matching);
    // What the scan is sure of has the first claim on the room.
    for (const target of wanted.sort((a, b) => Number(this.isSureOf(b)) - Number(this.isSureOf(a))))
      this.takeUp(target, names[found.indexOf(target)]);
  }

  offer({ carrierBeams = [], sampleStart, timeMs, silent, annotations }: StationBlock): void {
    const timeS = sampleStart / this.source.format.sampleRateHz;
    Object.assign(this.clock, { timeS, timeMs });
    if (timeS >= this.nextReviewS) {
      this.nextReviewS = timeS + REVIEW_S;
      this.review();
    }
    // Lost samples say nothing of the sky.
    if (!silent || annotations.some(({ label }) => label === 'gap')) this.heardS = timeS;
    for (const carrier of this.roster.all) {
      const { supervised } = carrier;
      const beam = carrierBeams.find(({ id }) => id === supervised.beam);
      if (beam) supervised.push(beam.samples);
      carrier.direction = this.scan!.beams.directionOf(supervised.beam);
      if (timeS - this.heardS > SILENCE_S) carrier.isInView = false;
    }
    this.letGoOfEnded();
  }

  /** A review of a recording waits for the decoders, so that it does not depend on their speed. */
  ready({ sampleStart }: StationBlock): Promise<unknown> {
    const { all, onTrial } = this.roster;
    const isReviewed = onTrial.size > 0 && sampleStart / this.source.format.sampleRateHz >= this.nextReviewS;
    return Promise.all(all.flatMap(({ decoder }) => [decoder.ready(), isReviewed && decoder.caughtUp()]));
  }

  status(): DownloadStatus[] {
    const shown = this.roster.all.filter((carrier) => carrier.isSure || this.roster.listed.has(carrier));
    const now = shown.map((carrier) => this.statusOf(carrier));
    return [...now, ...this.ended.filter(({ name }) => !now.some((one) => one.name === name))];
  }

  async close(patient: boolean): Promise<void> {
    await Promise.all(this.roster.all.map(({ supervised }) => supervised.finish()));
    this.review(true);
    await Promise.all([
      this.background,
      ...this.roster.all.map(({ supervised }) => supervised.close(patient)),
    ]);
  }

  private statusOf(carrier: Carrier): DownloadStatus {
    const { angleDeg, frequencyHz } = shownPlaceOf(carrier);
    const destination = carrier.decoder.streams[0]?.sink.destination ?? this.folder;
    const { diskBytes } = this.archive ?? {};
    return { ...carrier.supervised.status(destination), output: this.name, angleDeg, frequencyHz, diskBytes };
  }

  private isSureOf(target: Target): boolean {
    const { targets, aperture } = this.scan!;
    return targets.includes(target) && !liesInShadow(target, targets, aperture);
  }

  /** The name that a carrier has had before, unless one of `rivals` has it; or else a new one. */
  private nameFor(place: Target, oldName: string | undefined, rivals: Iterable<Carrier>): string {
    const taken = [...rivals].map(({ supervised }) => supervised.name);
    if (oldName !== undefined && !taken.includes(oldName)) return oldName;
    return nameFor(place, (name) => this.names.has(name) || taken.includes(name));
  }

  private takeUp(target: Target, oldName: string | undefined): void {
    const { settings, context, scan, roster } = this;
    const room = carrierRoom(settings);
    const isSure = this.isSureOf(target);
    if (roster.all.length >= room) {
      if (isSure)
        context.log.warn(
          `The output ${this.name} has room for ${room} carriers, so the ${nameOf(target)} is left out. Raise max_carriers.`,
        );
      return;
    }
    const name = this.nameFor(target, oldName, roster.all);
    // A beam's id is never used twice at once, although a carrier's name may change.
    let beam = `${CARRIER_PREFIX}${this.name}/${name}`;
    while (roster.all.some(({ supervised }) => supervised.beam === beam)) beam += '+';
    const { symbolRate, codeRate, goldCode, queueBytes } = settings;
    const { frequencyHz, bandwidthHz } = target;
    const hints = { frequencyHz, bandwidthHz, symbolRate, codeRate, goldCode };
    const openSink = (stream: StreamKey): PacketSink =>
      this.sinkAt(streamPath(join(this.folder, supervised.name + EXTENSION), stream));
    const options = { ...this.source, hints, queueBytes, held: true, openSink };
    const supervised = new SupervisedDecoder(name, beam, options, this.clock, context);
    roster.onTrial.add({ target, supervised, decoder: supervised.core, isSure, isInView: true });
    scan!.beams.follow(beam, target);
  }

  private sinkAt(path: string): PacketSink {
    return this.archive?.sink(path) ?? new FileSink(path, 'append');
  }

  /** Drops the carriers on trial that repeat another, and lists those that have proved themselves. */
  private review(isLast = false): void {
    const { roster } = this;
    const decoding = [...roster.onTrial].filter(({ decoder }) => hasDecoded(decoder.status()));
    for (const [carrier, original] of roster.duplicatesAmong(decoding)) {
      this.echoes.push({ ...placeOf(carrier), original });
      this.letGo(carrier);
    }
    for (const carrier of decoding.filter((one) => roster.onTrial.has(one))) {
      if (carrier.wasDecoding || isLast) this.list(carrier);
      carrier.wasDecoding = true;
    }
  }

  /** Gives a carrier its lasting name, and starts to write its files. */
  private list(carrier: Carrier): void {
    const { roster, names } = this;
    const { aperture, matching } = this.scan!;
    const place = shownPlaceOf(carrier);
    const oldName = names.recall(roster.all.map(shownPlaceOf), aperture, matching)[
      roster.all.indexOf(carrier)
    ];
    const name = (carrier.supervised.name = this.nameFor(place, oldName, roster.listed));
    roster.list(carrier);
    // One that is still on trial may have been shown under this name.
    for (const { supervised, target } of roster.onTrial)
      if (supervised.name === name) supervised.name = this.nameFor(target, undefined, roster.all);
    const places = [...roster.listed].map((one) => ({ ...shownPlaceOf(one), name: one.supervised.name }));
    this.inBackground(
      names
        .remember(places)
        .catch((error: unknown) =>
          this.context.log.warn(`${messageOf(error)} The name ${name} may not hold after a restart.`),
        ),
    );
    this.logCarrier(name, 'started', `The ${nameOf(place)} is downloaded as ${name}.`);
    carrier.decoder.release();
  }

  /** One that is on trial keeps its packets until it is judged. */
  private letGoOfEnded(): void {
    for (const carrier of this.roster.all) {
      const holdsPackets = this.roster.onTrial.has(carrier) && hasDecoded(carrier.decoder.status());
      if (!carrier.isInView && !carrier.supervised.locked && !holdsPackets) this.letGo(carrier);
    }
  }

  private letGo(carrier: Carrier): void {
    const { supervised } = carrier;
    if (this.roster.listed.has(carrier)) {
      const last = { ...this.statusOf(carrier), ...NOT_RECEIVING, ended: true };
      this.ended = [last, ...this.ended.filter(({ name }) => name !== last.name)].slice(0, REMEMBERED);
      this.endedLosses += supervised.losses;
      this.logCarrier(supervised.name, 'ended', `The carrier ${supervised.name} has ended.`);
    }
    this.roster.remove(carrier);
    this.echoes = this.echoes.filter(({ original }) => original !== carrier);
    this.scan!.beams.follow(supervised.beam, undefined);
    this.inBackground(supervised.close(!this.source.live));
  }

  private inBackground(work: Promise<void>): void {
    this.background = Promise.all([this.background, work]).then(() => {});
  }

  private logCarrier(id: string, change: 'started' | 'ended', message: string): void {
    this.context.log.write('info', 'carrier', message, { id, name: this.name, change });
  }
}
