// DVB-S2 carriers from GNU Radio's transmitter, and a count of what a receiver got right.
import { spawn } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { builtFile } from '../../host/base/package-files.js';
import { BlindReceiver } from '../../host/dvb/blind-receiver.js';
import { BASEBAND_HEADER_BYTES, frameSymbols, type Mode } from '../../host/dvb/s2/modcods.js';
import { PACKET_BYTES, type CarrierHints, type ReceiverStatus } from '../../host/dvb/types.js';
import { isFlagged, splitPackets } from '../dvbs/message.js';

/** The symbol rate is `sampleRateHz` × `down` / `up`: 20.6 MBd. */
const DEFAULTS = {
  sampleRateHz: 50e6,
  up: 17,
  down: 7,
  offsetHz: 1.3e6,
  driftHzPerS: 0,
  rollOff: 0.25,
  pilots: true,
  goldCode: 0,
  inverted: false,
  consumerMask: false,
  seed: 1,
  /** Whole frames in the capture, and the shares of a frame that come before and after them. */
  frames: 100,
  before: 0.6,
  after: 0.3,
};
/** The pulse filter's delay. */
const DELAY_SYMBOLS = 16;

export type LinkJob = Partial<typeof DEFAULTS> & { mode: Mode; esN0Db: number };

export interface LinkCapture {
  sampleRateHz: number;
  samples: Float32Array;
  sent: Buffer;
  /** The packets that lie wholly within the capture's whole frames. */
  first: number;
  end: number;
}

export class GnuRadioLink {
  private readonly folder = mkdtempSync(join(tmpdir(), 'lnbeam-link-'));
  private readonly paths = ['packets', 'samples'].map((name) => join(this.folder, name));
  private readonly script = fileURLToPath(builtFile('hil/dvbs2/gnuradio_link.py'));
  private readonly python = spawn('/usr/bin/python3', [this.script, ...this.paths], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  private readonly answers = createInterface(this.python.stdout)[Symbol.asyncIterator]();

  async capture(changes: LinkJob): Promise<LinkCapture> {
    const { mode, ...job } = { ...DEFAULTS, ...changes };
    const { modulation, codeRate, short } = mode;
    const packetsIn = (frames: number): number =>
      (frames * (mode.basebandBits / 8 - BASEBAND_HEADER_BYTES)) / PACKET_BYTES;
    const sampleAt = (frames: number): number =>
      Math.round(((frames * frameSymbols(mode, job.pilots) + DELAY_SYMBOLS) * job.up) / job.down);
    const span = { firstSample: sampleAt(1 - job.before), endSample: sampleAt(1 + job.frames + job.after) };
    const packets = Math.ceil(packetsIn(job.frames + 4));
    this.python.stdin.write(`${JSON.stringify({ ...job, ...span, modulation, codeRate, short, packets })}\n`);
    if ((await this.answers.next()).done) throw new Error('GNU Radio failed.');
    const [sent, bytes] = this.paths.map((path) => readFileSync(path));
    const samples = new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
    return {
      sampleRateHz: job.sampleRateHz,
      samples,
      sent,
      first: Math.ceil(packetsIn(1)),
      end: Math.floor(packetsIn(1 + job.frames)),
    };
  }

  close(): void {
    this.python.stdin.end();
    rmSync(this.folder, { recursive: true });
  }
}

export interface PacketErrors {
  /** Packets of the whole frames that did not arrive right. */
  missing: number;
  /** Unflagged packets that were not sent so, or not in that order. */
  wrong: number;
}

export function audit(stream: Buffer, { sent, first, end }: LinkCapture): PacketErrors {
  let [missing, wrong, previous] = [end - first, 0, -1];
  for (const packet of splitPackets(stream).filter((each) => !isFlagged(each))) {
    const index = packet.readUInt32BE(4);
    if (index <= previous || !packet.equals(sent.subarray(index * PACKET_BYTES, (index + 1) * PACKET_BYTES)))
      wrong++;
    else if ((previous = index) >= first && index < end) missing--;
  }
  return { missing, wrong };
}

export function receive(
  capture: LinkCapture,
  hints?: CarrierHints,
): PacketErrors & { status: ReceiverStatus } {
  const output: Uint8Array[] = [];
  const { sampleRateHz, samples } = capture;
  const receiver = new BlindReceiver({ sampleRateHz, hints, onPackets: (packets) => output.push(packets) });
  receiver.push(samples);
  receiver.flush();
  return { ...audit(Buffer.concat(output), capture), status: receiver.status() };
}
