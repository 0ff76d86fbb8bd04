// From DVB-S2's baseband frames to its input streams.
import { readBasebandHeader, type BasebandHeader } from './baseband-header.js';
import { BASEBAND_HEADER_BYTES, type Mode } from './modcods.js';
import { PacketAssembler } from './packet-assembler.js';
import type { StreamCounts } from '../types.js';

/** `stream` is the input stream identifier, or null on a carrier with a single stream. The bytes are the callee's. */
export interface BasebandOutputs {
  onPackets(packets: Uint8Array, stream: number | null): void;
  /** Gets a generic stream's frames, each as its header and data field, without the padding. */
  onGenericFrame?(frame: Uint8Array, stream: number | null): void;
}

interface InputStream extends Pick<StreamCounts, 'id' | 'kind' | 'frames'> {
  assembler?: PacketAssembler;
}

const ROLL_OFFS = [0.35, 0.25, 0.2];
/** EN 302 307-2 signals these by sending the fourth code in every other frame. */
const LOW_ROLL_OFFS = [0.15, 0.1, 0.05];
const LOW_RANGE_CODE = 3;

export class BasebandReader {
  /** Frames that were decoded, but whose header made no sense. */
  malformedFrames = 0;
  /** As the transmitter states it. */
  rollOff: number | null = null;
  private readonly inputs = new Map<string, InputStream>();
  private latest?: InputStream;
  private lowRollOff = false;

  constructor(private readonly outputs: BasebandOutputs) {}

  get streams(): StreamCounts[] {
    return [...this.inputs.values()].map(({ id, kind, frames, assembler }) => ({
      id,
      kind,
      frames,
      packets: assembler?.packets ?? 0,
      uncorrectable: assembler?.uncorrectable ?? 0,
    }));
  }

  get packets(): number {
    return this.streams.reduce((sum, { packets }) => sum + packets, 0);
  }

  get uncorrectable(): number {
    return this.streams.reduce((sum, { uncorrectable }) => sum + uncorrectable, 0);
  }

  /** Takes a decoded frame. False if its header is malformed; it then counts as lost. */
  push(frame: Uint8Array): boolean {
    const header = readBasebandHeader(frame);
    if (!header) {
      this.malformedFrames++;
      this.lose(frame.length);
      return false;
    }
    if (header.rollOffCode === LOW_RANGE_CODE) this.lowRollOff = true;
    else this.rollOff = (this.lowRollOff ? LOW_ROLL_OFFS : ROLL_OFFS)[header.rollOffCode];
    if (header.dataBytes === 0) return true;

    const input = (this.latest = this.inputOf(header));
    const end = BASEBAND_HEADER_BYTES + header.dataBytes;
    input.frames++;
    if (input.assembler) input.assembler.push(header, frame.subarray(BASEBAND_HEADER_BYTES, end));
    else this.outputs.onGenericFrame?.(new Uint8Array(frame.subarray(0, end)), input.id);
    return true;
  }

  /**
   * Takes note of a frame that could not be decoded. A single transport stream gets flagged packets in its place.
   * Among several streams, nothing shows whose it was, so its packets are only missing.
   */
  pushFailed(mode: Mode): void {
    this.lose(mode.basebandBits / 8);
  }

  /** Puts out what is held. Call it where frames are missing, and at the end. */
  interrupt(): void {
    for (const { assembler } of this.inputs.values()) assembler?.interrupt();
    this.latest = undefined;
    this.lowRollOff = false;
  }

  private lose(frameBytes: number): void {
    if (this.latest?.id === null) this.latest.assembler?.replace(frameBytes - BASEBAND_HEADER_BYTES);
    else for (const { assembler } of this.inputs.values()) assembler?.doubt();
  }

  private inputOf({ kind, stream: id }: BasebandHeader): InputStream {
    const key = `${kind} ${id}`;
    let input = this.inputs.get(key);
    if (!input) {
      this.inputs.set(key, (input = { id, kind, frames: 0 }));
      if (kind === 'transport')
        input.assembler = new PacketAssembler((packets) => this.outputs.onPackets(packets, id));
    }
    return input;
  }
}
