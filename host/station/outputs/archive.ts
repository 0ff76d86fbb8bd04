// Writes beams to rotating SigMF recordings within a budget. Every call blocks, so this runs on its own thread.
import { rmSync } from 'node:fs';
import { SigmfWriter } from '../../capture/sigmf/writer.js';
import { explain, messageOf } from '../../base/errors.js';
import type { FilesOutputSettings } from '../settings/settings.js';
import type { StationBlock } from './output.js';
import { type Deletion, isDiskFull, RECORDINGS_PER_BUDGET, Retention, ROTATE_S } from './retention.js';
import { BeamRecording, metaBytes, ownFiles } from './beam-recording.js';

/** A recording ends after this many annotations, well before its metadata has no room for more. */
const MAX_NOTES = 2000;

export type ArchiveBlock = Omit<StationBlock, 'beams' | 'carrierBeams'> & {
  /** How many samples with no signal have been left out since the start. */
  silentSamples?: number;
  beams: { id: string; aim: string; bytes: Uint8Array }[];
};

/** What became of one block. */
export interface WriteResult {
  /** Summed over its beams. */
  writtenSamples: number;
  diskBytes: number;
  /** Recordings that it began. */
  files: { beam: string; file: string }[];
  /** Why it was not written. */
  failure?: string;
  /** Old recordings that made room for it. */
  deleted: Deletion[];
}

export class Archive {
  private readonly retention: Retention;
  private readonly recordings = new Map<string, BeamRecording>();
  /** For each beam, the index that follows its last sample on disk, and `silentSamples` at that time. */
  private readonly ends = new Map<string, { index: number; silentSamples: number }>();
  private failure?: { message: string; retryMs: number };

  constructor(
    private readonly settings: FilesOutputSettings,
    private readonly retryS: number,
    private readonly Writer: typeof SigmfWriter = SigmfWriter,
  ) {
    this.retention = new Retention(settings.folder, ownFiles);
  }

  get diskBytes(): number {
    return [...this.recordings.values()].reduce(
      (sum, recording) => sum + recording.bytes,
      this.retention.bytes,
    );
  }

  write(block: ArchiveBlock): WriteResult {
    const result: WriteResult = { writtenSamples: 0, diskBytes: 0, files: [], deleted: [] };
    if (!this.failure || performance.now() >= this.failure.retryMs) {
      try {
        for (const id of this.ends.keys()) if (!block.beams.some((beam) => beam.id === id)) this.retire(id);
        for (const beam of block.beams) this.writeBeam(block, beam, result);
        this.failure = undefined;
      } catch (error) {
        this.fail(error, result);
      }
    }
    return { ...result, diskBytes: this.diskBytes, failure: this.failure?.message };
  }

  /** `endIndex` follows the last sample that was offered, so that a loss at the very end is marked too. */
  close(endIndex: number, silentSamples = 0): void {
    for (const [id, recording] of this.recordings) {
      const end = this.ends.get(id)!;
      recording.noteMissing(endIndex - end.index, silentSamples - end.silentSamples);
    }
    this.finishAll();
  }

  private writeBeam(block: ArchiveBlock, beam: ArchiveBlock['beams'][number], result: WriteResult): void {
    const { rotateS = ROTATE_S, budgetBytes = Infinity } = this.settings;
    const { id, aim, bytes } = beam;
    const { sampleStart: index, silentSamples = 0 } = block;
    const end = this.ends.get(id) ?? { index, silentSamples };
    const missing = index - end.index;
    let recording = this.recordings.get(id);
    const full =
      recording &&
      (block.sampleStart - recording.firstIndex >= rotateS * block.format.sampleRateHz ||
        recording.bytes + bytes.length > budgetBytes / (RECORDINGS_PER_BUDGET * block.beams.length) ||
        recording.notes >= MAX_NOTES);
    if (full) this.finish(id);
    this.makeRoom(bytes.length + metaBytes(block.annotations.length + 3), result);
    recording = this.recordings.get(id);
    recording?.writer.gap(missing, `${missing} samples are missing here.`);
    const isNew = !recording;
    recording ??= this.begin(block, beam);

    recording.noteMissing(missing, silentSamples - end.silentSamples);
    recording.noteAim(aim);
    for (const { sampleStart, sampleCount, label, comment } of block.annotations) {
      recording.note(label, comment, sampleStart - block.sampleStart, sampleCount);
    }
    const before = recording.writer.frames;
    try {
      recording.writer.write(bytes);
    } finally {
      const written = recording.writer.frames - before;
      result.writtenSamples += written;
      if (written > 0 || !this.ends.has(id)) this.ends.set(id, { index: index + written, silentSamples });
      if (written > 0 && isNew) result.files.push({ beam: id, file: recording.writer.metaPath });
    }
  }

  private begin(block: ArchiveBlock, beam: ArchiveBlock['beams'][number]): BeamRecording {
    const stem = this.retention.nextStem(beam.id, block.timeMs ?? Date.now());
    const recording = new BeamRecording(this.Writer, stem, block, beam, this.settings.datatype);
    this.recordings.set(beam.id, recording);
    return recording;
  }

  private makeRoom(bytes: number, result: WriteResult): void {
    const { budgetBytes = Infinity } = this.settings;
    const fits = (): boolean => this.diskBytes + bytes <= budgetBytes;
    if (fits()) return;
    this.retention.recount();
    while (!fits()) {
      if (this.deleteOldest(result, false)) continue;
      if (this.recordings.size === 0)
        throw new Error('The budget is smaller than one block of samples; raise it.');
      this.finishAll();
    }
  }

  /** False when there is none. */
  private deleteOldest(result: WriteResult, diskFull: boolean): boolean {
    const { oldest } = this.retention;
    if (!oldest) return false;
    try {
      for (const file of oldest.files) rmSync(file, { force: true });
    } catch (error) {
      throw explain(error, `delete ${oldest.path}`);
    }
    this.retention.forgetOldest();
    if (oldest.files.length > 0) result.deleted.push({ file: oldest.path, bytes: oldest.bytes, diskFull });
    return true;
  }

  private retire(id: string): void {
    this.ends.delete(id);
    this.finish(id);
  }

  private finish(id: string): void {
    const writer = this.recordings.get(id)?.writer;
    if (!writer) return;
    this.recordings.delete(id);
    try {
      writer.close();
    } finally {
      // Each try on a full disk would otherwise leave an empty recording.
      if (writer.frames > 0) this.retention.add(writer.metaPath, [writer.dataPath, writer.metaPath]);
      else for (const path of [writer.dataPath, writer.metaPath]) rmSync(path, { force: true });
    }
  }

  /** Throws the first failure, after trying every recording. */
  private finishAll(): void {
    const errors: unknown[] = [];
    for (const id of this.recordings.keys()) {
      try {
        this.finish(id);
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  }

  private fail(error: unknown, result: WriteResult): void {
    let evicted = false;
    try {
      // A budget says that the newest samples matter more than the oldest, on a disk that is too small as well.
      evicted =
        isDiskFull(error) && this.settings.budgetBytes !== undefined && this.deleteOldest(result, true);
    } catch {
      // The first failure is the one to report.
    }
    try {
      this.finishAll();
    } catch {
      // As above; the metadata written earlier still stands.
    }
    const retryMs = performance.now() + (evicted ? 0 : 1000 * this.retryS);
    // File names change with every try, and would make each look like a new fault.
    const message = messageOf(error).replace(
      /^Cannot write .*\.sigmf-\w+:/,
      `Cannot write in ${this.settings.folder}:`,
    );
    this.failure = { message, retryMs };
  }
}
