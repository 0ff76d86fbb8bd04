// A recording can wait, so its start is scanned before the pipeline runs, and no carrier loses its first packets.
import type { SampleStream } from '../../capture/stream.js';
import { Excerpt, excerptFrames } from '../../targets/excerpt.js';

/** The same stream, whose first read waits until `look` has seen its start. */
export function previewed(stream: SampleStream, look: (start: Excerpt) => Promise<void>): SampleStream {
  let resumed: SampleStream | undefined;
  let failure: unknown;
  // A source that fails in the excerpt fails for the reader at the same place, after the samples before it.
  const read: SampleStream['read'] = async (into) => {
    if (failure) throw failure;
    return stream.read(into).catch((error: unknown) => {
      if (resumed) throw error;
      failure = error;
      return { kind: 'end' };
    });
  };
  return {
    ...stream,
    async read(into) {
      if (!resumed) {
        const start = await Excerpt.hold({ ...stream, read }, excerptFrames(stream, undefined), 0);
        await look(start);
        resumed = start.resume();
      }
      return resumed.read(into);
    },
  };
}
