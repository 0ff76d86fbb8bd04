// The figures that the rig reads from the station, the stand-ins and the files that the station wrote.
import { readFileSync, statSync } from 'node:fs';
import type { PacketTally } from '../../host/capture/packets/settings.js';
import { UsageError } from '../../host/base/errors.js';
import type { StationStatus } from '../../host/station/types.js';
import { auditMessage, type PacketAudit, readMessage } from '../dvbs/message.js';
import { packetRateOf } from '../sky/modulation.js';
import type { Dvbs2Source, DvbsSource } from '../sky/index.js';
import type { Bench } from './bench.js';
import { ModelledHorns } from './horns.js';
import { findPins, goodPackets, pinsOf } from './pinned-packets.js';
import { type Expectation, PACKET_COUNTS, RECOVERIES, type WatchedFigure } from './steps.js';
import type { Reading } from './verdict.js';

/** The station's counters at one moment. */
export interface Snapshot {
  status: StationStatus;
  breaks: number;
}

export interface View extends Snapshot {
  /** Counters are measured from here. */
  before: Snapshot;
  /** The ids of the faults that have been logged since then. */
  reported: ReadonlySet<string>;
  bench: Bench;
}

type Read = (view: View, expectation: Expectation) => Reading;

function pick<Item>(
  items: readonly Item[],
  nameOf: (item: Item) => string | undefined,
  kind: string,
  name?: string,
): Item {
  const found = name === undefined ? items[0] : items.find((item) => nameOf(item) === name);
  if (found) return found;
  const known = items.length > 0 ? `; there is ${items.map(nameOf).join(', ')}` : '';
  throw new UsageError(`The scenario has no ${kind}${name === undefined ? '' : ` "${name}"`}${known}.`);
}

function needed<Part>(part: Part | undefined | false, what: string): Part {
  if (!part) throw new UsageError(`This figure needs ${what}.`);
  return part;
}

const sceneOf = ({ horns }: Bench): ModelledHorns =>
  needed(horns instanceof ModelledHorns && horns, 'a scene');

/** An output with a folder has a download for each carrier: the one that is meant gives the source's message. */
function downloadOf(view: View, expectation: Expectation): Buffer {
  const { downloads } = view.status;
  const { output = downloads[0]?.output } = expectation;
  const own = downloads.filter((download) => download.output === output);
  if (own.some(({ name }) => name === output)) return readFileSync(own[0].destination);
  if (
    !view.bench.settings.outputs.some((one) => one.type === 'download' && (output ?? one.name) === one.name)
  )
    pick(downloads, ({ name }) => name, 'download', output);
  const { message } = carrierOf(view, expectation);
  const files = own.filter(({ destination }) => statSync(destination, { throwIfNoEntry: false })?.isFile());
  const streams = files.map(({ destination }) => readFileSync(destination));
  return streams.find((stream) => auditMessage(stream, message!).right > 0) ?? Buffer.alloc(0);
}

function carrierOf({ bench }: View, { source }: Expectation): DvbsSource | Dvbs2Source {
  const carriers = sceneOf(bench).scene.sources.filter(
    (one): one is DvbsSource | Dvbs2Source => 'message' in one && Boolean(one.message),
  );
  return pick(carriers, ({ name }) => name, 'DVB-S source with a message', source);
}

const auditOf = (view: View, expectation: Expectation): PacketAudit =>
  auditMessage(downloadOf(view, expectation), carrierOf(view, expectation).message!);

const growthOf =
  (count: (status: StationStatus, expectation: Expectation) => number): Read =>
  ({ status, before }, expectation) =>
    count(status, expectation) - count(before.status, expectation);

const outputGrowth = (key: 'writtenSamples' | 'droppedSamples'): Read =>
  growthOf(({ outputs }, { output }) => pick(outputs, ({ name }) => name, 'output', output)[key]);

const COUNTERS = Object.fromEntries([
  ...PACKET_COUNTS.map((name) => [
    `packets.${name}`,
    growthOf(({ packets }) => (packets as PacketTally)[name]),
  ]),
  ...RECOVERIES.map((name) => [`recoveries.${name}`, growthOf(({ recoveries }) => recoveries[name])]),
]) as Record<Extract<WatchedFigure, `${string}.${string}`>, Read>;

export const WATCHED: Record<WatchedFigure, Read> = {
  ...COUNTERS,
  state: ({ status }) => status.state,
  faults: ({ status }) => ({ set: status.faults.map(({ id }) => id).sort() }),
  reported: ({ reported }, { is }) => {
    const wanted = [is ?? []].flat();
    // Others may be reported too, unless none is expected.
    return { set: [...reported].filter((id) => wanted.length === 0 || wanted.includes(id)).sort() };
  },
  locked: ({ status }) => ({
    set: status.channels.flatMap(({ state }, channel) => (state === 'locked' ? [channel] : [])),
  }),
  offset_hz: ({ status }) => status.channels.map(({ frequencyOffsetHz }) => frequencyOffsetHz),
  offset_error_hz({ status, bench }) {
    const trueHz = sceneOf(bench).sky.offsetsHz();
    return status.channels.map(({ frequencyOffsetHz: hz }, n) =>
      hz === null ? null : hz - (trueHz[n] - trueHz[status.reference]),
    );
  },
  aligned: ({ status }) => ({
    set: status.channels.flatMap(({ clockState }, channel) => (clockState === 'aligned' ? [channel] : [])),
  }),
  clock_error_ppm({ status, bench }) {
    const { scene, sky } = sceneOf(bench);
    const elapsedS = sky.position / scene.sampleRateHz;
    const truePpm = scene.horns.map(({ clock }) => (clock?.ppm ?? 0) + (clock?.driftPpmPerS ?? 0) * elapsedS);
    return status.channels.map(({ clockPpm = null }, n) =>
      clockPpm === null ? null : clockPpm - (truePpm[n] - truePpm[status.reference]),
    );
  },
  slips: ({ status, before }) =>
    status.channels.map(({ slips = 0 }, n) => slips - (before.status.channels[n].slips ?? 0)),
  cn0_db_hz: ({ status }) => status.channels.map(({ cn0DbHz }) => cn0DbHz),
  level_dbfs: ({ status }) => status.channels.map(({ levelDbfs }) => levelDbfs),
  angle_deg: ({ status }, { beam }) => pick(status.beams, ({ id }) => id, 'beam', beam).direction.angleDeg,
  supplies: ({ status, bench }) =>
    bench.board?.supplies.modes ?? status.channels.map(({ supply }) => supply?.mode ?? null),
  stagger_s: ({ bench: { poweredMs } }) => poweredMs.slice(1).map((ms, n) => (ms - poweredMs[n]) / 1000),
  power_error_w: ({ status: { power }, bench }) =>
    power && power.powerW - needed(bench.board, 'the emulated Arduino').supplies.powerW,
  breaks: ({ breaks, before }) => breaks - before.breaks,
  written_samples: outputGrowth('writtenSamples'),
  dropped_samples: outputGrowth('droppedSamples'),
  downloads: ({ status }) => status.downloads.filter(({ locked, ended }) => locked && !ended).length,
  message: (view, expectation) => readMessage(downloadOf(view, expectation)) ?? null,
  right_packets: (view, expectation) => auditOf(view, expectation).right,
  wrong_packets: (view, expectation) => auditOf(view, expectation).wrong,
  good_packets: (view, expectation) => goodPackets(downloadOf(view, expectation)).length,
  packet_runs(view, expectation) {
    const [stream, pins] = [downloadOf(view, expectation), [expectation.is ?? []].flat().map(String)];
    return pins.length > 0 ? findPins(stream, pins) : pinsOf(stream);
  },
  right_share(view, expectation) {
    const { position, format } = sceneOf(view.bench).sky;
    const onAir = (position / format.sampleRateHz!) * packetRateOf(carrierOf(view, expectation));
    return auditOf(view, expectation).right / onAir;
  },
};
