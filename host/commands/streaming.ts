// What `beamform` and `download` share, as commands that work through a whole source and may pipe what they make.
import { UsageError } from '../base/errors.js';
import { rateOf, type SampleStream } from '../capture/stream.js';
import { Progress } from './progress.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Refuses `--out -` where it cannot work. `advice` says what it writes, and where to send that. */
export function checkPipe({ out, json }: { out?: string; json?: boolean }, advice: string): void {
  if (out !== '-') return;
  if (json) throw new UsageError('--json and --out - both need standard output. Leave one out.');
  if (process.stdout.isTTY) throw new UsageError(`--out - writes ${advice}`);
}

/** Runs `work` with a progress bar over at most `durationS` of a stream. A first SIGINT or SIGTERM calls `interrupt`. */
export async function withProgress<T>(
  { format }: SampleStream,
  durationS = Infinity,
  interrupt: () => void,
  work: (progress: Progress) => Promise<T>,
): Promise<T> {
  const frames = Math.min(format.frames ?? Infinity, durationS * rateOf(format));
  const progress = new Progress(frames < Infinity ? frames : undefined, rateOf(format));
  for (const signal of SIGNALS) process.once(signal, interrupt);
  try {
    return await work(progress);
  } finally {
    progress.clear();
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}
