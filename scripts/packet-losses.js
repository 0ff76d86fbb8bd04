// Measures the table of docs/accuracy.md: how well the pilot counts lost packets. Run `npm run build` first.
import { Buffer } from 'node:buffer';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pilot, renderScene, thesisScene } from '../dist/hil/sky/index.js';
import { Random } from '../dist/hil/sky/random.js';
import { openSource } from '../dist/host/capture/open.js';
import { heading, row } from './table.js';

const CAPTURES = Number(process.argv[2] ?? 40);
const PACKET_BYTES = 8192;
const PACKETS = 300;
/** Each capture loses one run of packets in each of these stretches. */
const STRETCHES = 6;
const RUN_LENGTHS = [1, 1, 1, 2, 2, 3, 4, 8];
const CASES = [
  [4, 92, -85, 3e5],
  [4, 92, -85, 5e6],
  [4, 82, -85, 3e5],
  [4, 82, 'consumer', 5e6],
  [4, 82, -65, 5e6],
  [4, 75, -85, 3e5],
  [4, 70, -85, 3e5],
  [2, 92, -85, 3e5],
  [2, 82, -85, 3e5],
  [8, 82, -85, 3e5],
];

const folder = mkdtempSync(join(tmpdir(), 'lnbeam-'));

/** What the reader puts before each packet that came: a count of lost ones, or `ambiguous`. */
async function readFindings(packets, channels, warn) {
  const path = join(folder, 'packets.bin');
  writeFileSync(path, Buffer.concat(packets));
  const stream = await openSource([path], { packetHeader: 'none', channels }, warn);
  const buffer = new Uint8Array(PACKET_BYTES);
  const findings = new Map();
  for (let bytes = 0, read; (read = await stream.read(buffer)).kind !== 'end';) {
    if (read.kind === 'samples') bytes += read.frames * channels;
    else
      findings.set(
        bytes / PACKET_BYTES,
        read.kind === 'gap' ? (read.frames * channels) / PACKET_BYTES : 'ambiguous',
      );
  }
  await stream.close();
  return findings;
}

async function tryCapture(seed, [channels, cn0DbHz, phaseNoise, spreadHz], tally) {
  const random = new Random(seed, 'losses');
  const below = (limit) => Math.floor(limit * random.uniform());
  const horns = Array.from({ length: channels }, () => ({ offsetHz: spreadHz * (2 * random.uniform() - 1) }));
  const frames = (PACKETS * PACKET_BYTES) / channels;
  const samples = renderScene(thesisScene({ seed, horns, frames, phaseNoise, sources: [pilot(cn0DbHz)] }));
  const packets = Array.from({ length: PACKETS }, (_, n) =>
    samples.subarray(n * PACKET_BYTES, (n + 1) * PACKET_BYTES),
  );
  const losses = new Map();
  for (let n = 0, stretch = Math.floor(PACKETS / (STRETCHES + 1)); n < STRETCHES; n++) {
    const [at, length] = [n * stretch + 1 + below(stretch - 1), RUN_LENGTHS[below(RUN_LENGTHS.length)]];
    packets.splice(at, length);
    losses.set(at, length);
  }
  let warned = false;
  const findings = await readFindings(packets, channels, (text) => (warned ||= /unnoticed/.test(text)));
  for (const [at, length] of losses) {
    const found = findings.get(at) ?? (warned ? 'missedWithWarning' : 'missed');
    tally[found === length ? 'exact' : typeof found === 'number' ? 'wrong' : found]++;
  }
  tally.invented += [...findings.keys()].filter((at) => !losses.has(at)).length;
}

try {
  const header = ['Horns', 'Pilot (dBHz)', 'Phase noise', 'Offsets (± MHz)'];
  heading(...header, 'Exact', 'Ambiguous', 'Missed, warned', 'Missed', 'Wrong', 'Invented');
  for (const setting of CASES) {
    const tally = { exact: 0, ambiguous: 0, missedWithWarning: 0, missed: 0, wrong: 0, invented: 0 };
    for (let seed = 1; seed <= CAPTURES; seed++) await tryCapture(seed, setting, tally);
    row(...setting.slice(0, 3), setting[3] / 1e6, ...Object.values(tally));
  }
} finally {
  rmSync(folder, { recursive: true });
}
