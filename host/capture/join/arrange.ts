// Works out from their counters and times which files were recorded together, and which one after another.
import type { Warn } from '../../base/errors.js';
import type { FileStream } from '../piece-stream.js';
import type { SourceSettings } from '../stream.js';
import { framesBetween, framesLost, MAX_GAP_FRAMES, timeErrorFrames } from '../timestamps.js';

/** Files that overlap in time, and so are the channels of one part of the recording. */
export interface RecordingPart {
  /** In the order given. Each skips the frames from before the last of them began. */
  members: { file: FileStream; skipFrames: number }[];
  /** Frames lost since the part before; undefined when unknown. */
  lostFrames: number | undefined;
}

interface FileTiming {
  /** For messages. */
  basis: string;
  /** Where each file starts, in frames after the first file's start. */
  starts: number[];
  /** How far the starts may be out, in frames. */
  errorFrames: number;
  /** As `RecordingPart.lostFrames`, for a part that starts this late. */
  lost(lateFrames: number): number | undefined;
}

function byCounters(files: readonly FileStream[]): FileTiming {
  const counts = files.map(({ format }) => format.firstIndex ?? 0);
  return {
    basis: 'sample counters',
    starts: counts.map((count) => count - counts[0]),
    errorFrames: 0,
    lost: (late) => (late <= MAX_GAP_FRAMES ? late : undefined),
  };
}

function byTimes(files: readonly FileStream[], rateHz: number | undefined): FileTiming | undefined {
  const first = files[0].start;
  if (!first || !rateHz || files.some(({ start }) => start?.scale !== first.scale)) return undefined;
  // A writer may drop trailing zeros, so the finest time shows the resolution of all.
  const resolutionNs = Math.min(...files.map(({ start }) => start!.resolutionNs));
  return {
    basis: 'start times',
    starts: files.map(({ start }) => framesBetween(first, start!, rateHz)),
    errorFrames: timeErrorFrames(resolutionNs, rateHz),
    lost: (late) => framesLost(late, resolutionNs, rateHz),
  };
}

const differ = (timing: FileTiming | undefined): boolean =>
  timing?.starts.some((start) => Math.abs(start) >= 0.5) ?? false;

/** The indices of the files in each part, earliest part first. */
function groupsOf(files: readonly FileStream[], { starts, errorFrames }: FileTiming): number[][] {
  const groups: number[][] = [];
  let end = -Infinity;
  for (const n of [...files.keys()].sort((a, b) => starts[a] - starts[b])) {
    const frames = files[n].format.frames ?? Infinity;
    if (starts[n] >= end) {
      groups.push([]);
      end = Infinity;
    }
    groups.at(-1)!.push(n);
    // A file that overlaps another by less than the error of the times follows it.
    end = Math.min(end, starts[n] + frames - Math.min(errorFrames, frames / 2));
  }
  return groups.map((group) => group.sort((a, b) => a - b));
}

function timingOf(
  files: readonly FileStream[],
  rateHz: number | undefined,
  warn: Warn,
): FileTiming | undefined {
  const [counters, times] = [byCounters(files), byTimes(files, rateHz)];
  if (!differ(counters)) return differ(times) ? times : undefined;
  // Each digitiser may count from its own start, so counters are believed only where they put the files near each other.
  const length = Math.max(...files.map(({ format }) => format.frames ?? MAX_GAP_FRAMES));
  const near = Math.max(...counters.starts) - Math.min(...counters.starts) <= 2 * files.length * length;
  const agree =
    !differ(times) ||
    times!.starts.every((start, n) => Math.abs(start - counters.starts[n]) <= times!.errorFrames + 1);
  if (near && agree) return counters;
  if (differ(times)) return times;
  warn(
    "The sample counters of the files are too far apart to be one clock's. They are joined from their first samples; --clocks separate finds any lag.",
  );
  return undefined;
}

export interface ArrangeOptions {
  sampleRateHz: number | undefined;
  join: SourceSettings['join'];
  /** Channels that start no further apart than this are left as they are. */
  searchedFrames: number;
}

export function arrange(
  files: readonly FileStream[],
  { sampleRateHz, join, searchedFrames }: ArrangeOptions,
  warn: Warn,
): RecordingPart[] {
  const whole = files.map((file) => ({ file, skipFrames: 0 }));
  if (join === 'parts') return whole.map((member) => ({ members: [member], lostFrames: 0 }));
  const timing = join === 'channels' ? undefined : timingOf(files, sampleRateHz, warn);
  if (!timing) return [{ members: whole, lostFrames: 0 }];
  const { basis, starts, errorFrames } = timing;
  let end: number | undefined;
  const parts = groupsOf(files, timing).map((group): RecordingPart => {
    const latest = Math.max(...group.map((n) => starts[n]));
    const searched = group.every((n) => latest - starts[n] <= searchedFrames);
    const members = group.map((n) => ({
      file: files[n],
      skipFrames: searched ? 0 : Math.round(latest - starts[n]),
    }));
    const lostFrames = end === undefined ? 0 : timing.lost(latest - end);
    end = Math.min(...group.map((n) => starts[n] + (files[n].format.frames ?? Infinity)));
    return { members, lostFrames };
  });
  const remedy = 'To take them as channels from their first samples, pass --join channels.';
  if (parts.length > 1)
    warn(
      `By their ${basis}, the files follow one another, so they are read end to end as ${parts.length} parts. ${remedy}`,
    );
  const most = Math.max(...parts.flatMap(({ members }) => members.map(({ skipFrames }) => skipFrames)));
  if (most > 0) {
    const doubt =
      errorFrames > 1
        ? ` That is good to only ${Math.ceil(errorFrames)} samples; --clocks separate finds the rest.`
        : '';
    warn(`The files start up to ${most} samples apart, and are aligned by their ${basis}.${doubt} ${remedy}`);
  }
  return parts;
}
