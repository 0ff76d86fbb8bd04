// A scene as a stream of samples, or as bytes.
import { memoryStream } from '../../host/capture/memory-stream.js';
import { frameBytes, type ReadResult, type SampleStream } from '../../host/capture/stream.js';
import { UsageError } from '../../host/base/errors.js';
import type { Scene } from './scene.js';
import { Sky } from './sky.js';

export interface SkyStreamOptions {
  /** The most frames that one read delivers. */
  chunkFrames?: number;
  /** Stretches to lose, in ascending order. The sky runs on through them. */
  gaps?: readonly { frame: number; frames: number }[];
}

/** The scene as a source for the pipeline, made as it is read. */
export function skyStream(scene: Scene, options: SkyStreamOptions = {}): SampleStream & { sky: Sky } {
  const sky = new Sky(scene);
  const size = frameBytes(sky.format);
  const gaps = [...(options.gaps ?? [])];
  let closed = false;
  return {
    sky,
    format: sky.format,
    description: 'modelled sky',
    live: false,
    async read(into: Uint8Array): Promise<ReadResult> {
      if (closed) return { kind: 'end' };
      const untilGap = (gaps[0]?.frame ?? Infinity) - sky.position;
      if (untilGap <= 0) {
        const frames = sky.render(new Uint8Array(gaps.shift()!.frames * size));
        return frames > 0 ? { kind: 'gap', frames, reason: 'modelled loss' } : { kind: 'end' };
      }
      const most = Math.min(untilGap, options.chunkFrames ?? Infinity);
      const frames = sky.render(into.subarray(0, Math.min(into.length, most * size)));
      return frames > 0 ? { kind: 'samples', frames } : { kind: 'end' };
    },
    async close(): Promise<void> {
      closed = true;
    },
  };
}

/** Renders a scene once. Each call of the result opens a new stream over those samples. */
export function recordScene(scene: Scene): () => SampleStream {
  const [{ format }, bytes] = [new Sky(scene), renderScene(scene)];
  return () => memoryStream(format, bytes);
}

/** All of a scene's frames. */
export function renderScene(scene: Scene): Uint8Array {
  if (scene.frames === undefined)
    throw new UsageError('An endless scene cannot be rendered whole; set `frames`.');
  const sky = new Sky(scene);
  const bytes = new Uint8Array(scene.frames * frameBytes(sky.format));
  sky.render(bytes);
  return bytes;
}
