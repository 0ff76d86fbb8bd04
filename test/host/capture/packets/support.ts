import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkOptions, flagOf, rowsOf } from '../../../../host/base/settings/table.js';
import { PACKET_SETTINGS } from '../../../../host/capture/options.js';
import { openBytes } from '../../../../host/capture/bytes/byte-source.js';
import { openPacketFiles } from '../../../../host/capture/packets/open.js';
import { frameBytes, type SampleStream } from '../../../../host/capture/stream.js';
import { scratchFolder } from '../../../support/cli.js';

export type Settings = Parameters<typeof openPacketFiles>[1];

/** Repeatable bytes that look like noise, and are never 0. */
export function noise(length: number, seed = 1) {
  const bytes = Buffer.allocUnsafe(length);
  for (let i = 0, state = seed; i < length; i++) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    bytes[i] = state >>> 24 || 1;
  }
  return bytes;
}

/** Reads a stream to its end. `bytes` has zeros for the gaps; gaps are [first frame, frames]. */
export async function drain(stream: SampleStream, chunkBytes = 100_000) {
  const size = frameBytes(stream.format);
  const buffer = new Uint8Array(Math.max(size, chunkBytes));
  const chunks: Buffer[] = [];
  const gaps: [number, number][] = [];
  const breaks: number[] = [];
  let frames = 0;
  try {
    for (let result = await stream.read(buffer); result.kind !== 'end'; result = await stream.read(buffer)) {
      if (result.kind === 'break') {
        breaks.push(frames);
        continue;
      }
      const length = result.frames * size;
      if (result.kind === 'gap') gaps.push([frames, result.frames]);
      chunks.push(result.kind === 'gap' ? Buffer.alloc(length) : Buffer.from(buffer.subarray(0, length)));
      frames += result.frames;
    }
  } finally {
    await stream.close();
  }
  return { bytes: Buffer.concat(chunks), frames, gaps, breaks };
}

export async function readPaths(paths: string[], settings: Settings = {}, chunkBytes?: number) {
  const warnings: string[] = [];
  checkOptions(PACKET_SETTINGS, settings);
  const stream = await openPacketFiles(await Promise.all(paths.map(openBytes)), settings, (warning) =>
    warnings.push(warning),
  );
  return { ...(await drain(stream, chunkBytes)), packets: stream.packets, format: stream.format, warnings };
}

/** The packet settings that the flags in a message stand for. */
export const settingsIn = (message: string): Settings =>
  Object.fromEntries(
    [...message.matchAll(/(--[a-z-]+) ([\w,]*\w)/g)].map(([, flag, text]) => {
      const [name, { kind }] = rowsOf(PACKET_SETTINGS).find(([, setting]) => flagOf(setting) === flag)!;
      return [name, kind.parse(text, flag)];
    }),
  );

/** Returns a function that reads bytes as packet files. Call it at the top level. */
export function fileReader() {
  const folder = scratchFolder();
  return (files: Uint8Array | Uint8Array[], settings: Settings = {}, chunkBytes?: number) => {
    const paths = [files].flat().map((bytes, i) => {
      const path = join(folder, `packets-${i}`);
      writeFileSync(path, bytes);
      return path;
    });
    return readPaths(paths, settings, chunkBytes);
  };
}

/** `samples` with the packets at `lost` zeroed. */
export function without(samples: Uint8Array, sampleBytes: number, lost: Iterable<number>) {
  const bytes = Buffer.from(samples);
  for (const index of lost) bytes.fill(0, index * sampleBytes, (index + 1) * sampleBytes);
  return bytes;
}

export const packetsOf = (bytes: Buffer, size: number) =>
  Array.from({ length: Math.floor(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
