// One SigMF recording of a beam in a rotating output: its annotations, its size, and the mark that says whose it is.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { parseDatatype } from '../../capture/datatype.js';
import { DATA, META, stemOf } from '../../capture/sigmf/names.js';
import type { SigmfWriter } from '../../capture/sigmf/writer.js';
import type { OutputDatatype } from '../settings/settings.js';
import type { StationBlock } from './output.js';

/** What the metadata of an open recording is counted as: so much, and so much more for each annotation. */
export const metaBytes = (notes: number): number => 2048 + 512 * notes;
const MARK_KEY = 'rotation';
const MARK_CHARACTERS = 16;

/** It depends on the whole path, so a recording that someone has copied, moved or renamed is theirs. */
const markOf = (stem: string): string =>
  createHash('sha256').update(stem).digest('hex').slice(0, MARK_CHARACTERS);

/** The metadata is last, so that it is deleted last: it proves whose the samples are. */
export function ownFiles(path: string): string[] {
  if (!path.endsWith(META)) return [];
  try {
    const { global } = JSON.parse(readFileSync(path, 'utf8')) as { global: Record<string, unknown> };
    return global[`lnbeam:${MARK_KEY}`] === markOf(stemOf(path)) ? [stemOf(path) + DATA, path] : [];
  } catch {
    return [];
  }
}

export class BeamRecording {
  readonly writer: SigmfWriter;
  readonly firstIndex: number;
  notes = 0;
  private aim: string;

  constructor(
    Writer: typeof SigmfWriter,
    stem: string,
    {
      format,
      channels,
      sampleStart,
      timeMs,
    }: Pick<StationBlock, 'format' | 'channels' | 'sampleStart' | 'timeMs'>,
    { id, aim }: { id: string; aim: string },
    datatype: OutputDatatype = 'cf32_le',
  ) {
    [this.firstIndex, this.aim] = [sampleStart, aim];
    const { sampleRateHz, frequencyHz } = format;
    const scale = datatype === 'ci16_le' ? 1 / channels : undefined;
    this.writer = new Writer(
      stem,
      {
        datatype: parseDatatype(datatype),
        channels: 1,
        sampleRateHz,
        frequencyHz,
        firstIndex: sampleStart,
        startTimeMs: timeMs,
      },
      // Zeros in place of what a slow disk missed would only put it further behind.
      { gaps: 'index', description: `Beam ${id}: ${aim}`, extra: { [MARK_KEY]: markOf(stem), scale } },
    );
  }

  get bytes(): number {
    return this.writer.bytes + metaBytes(this.notes);
  }

  /** Annotates the samples that start `offset` after the next one. */
  note(label: string, comment: string, offset = 0, sampleCount = 0): void {
    this.writer.annotate({ sampleStart: this.writer.frames + offset, sampleCount, label, comment });
    this.notes++;
  }

  noteAim(aim: string): void {
    if (aim !== this.aim) this.note('steered', (this.aim = aim));
  }

  /** Marks the samples that are missing before the next one: those that held no signal, and those that were lost. */
  noteMissing(missing: number, silent: number): void {
    if (silent > 0)
      this.note(
        'no-signal',
        `${silent} samples are left out here: the input was lost, or no channel was locked.`,
      );
    if (missing > silent)
      this.note('dropped', `${missing - silent} samples are missing here: the disk did not take them.`);
  }
}
