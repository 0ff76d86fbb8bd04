// Prints the table of thresholds in docs/receivers.md. It needs GNU Radio. Arguments: any modes, such as "8PSK 3/4".
import { Buffer } from 'node:buffer';
import { audit, GnuRadioLink } from '../dist/hil/dvbs2/gnuradio-link.js';
import { BlindReceiver } from '../dist/host/dvb/blind-receiver.js';
import { modeNamed, MODES } from '../dist/host/dvb/s2/modcods.js';
import { heading, row } from './table.js';

/** 20 MBd. */
const CARRIER = { sampleRateHz: 40e6, up: 2, down: 1 };
const COLUMNS = {
  'Normal, pilots': { pilots: true },
  'Normal, none': { pilots: false },
  'Short, pilots': { pilots: true, short: true },
  'Short, none': { pilots: false, short: true },
  'Mask, pilots': { pilots: true, consumerMask: true },
  'Mask, none': { pilots: false, consumerMask: true },
};
/** In tenths of a decibel over table 13. Most short codes have a lower rate than their name says. */
const FIRST_STEP = { normal: -5, short: -15 };
const LAST_STEP = 30;
const PUSH_FLOATS = 2 ** 17;
const link = new GnuRadioLink();

/** Whether every frame arrives, with the noise of `noisy` scaled by `gain`. It stops at the first that fails. */
function isClean(capture, noisy, gain) {
  const { sampleRateHz, samples } = capture;
  const output = [];
  const receiver = new BlindReceiver({ sampleRateHz, onPackets: (packets) => output.push(packets) });
  for (let start = 0; start < samples.length; start += PUSH_FLOATS) {
    const part = samples.slice(start, start + PUSH_FLOATS);
    for (let n = 0; n < part.length; n++) part[n] += gain * (noisy[start + n] - part[n]);
    receiver.push(part);
    if (receiver.summary().frameErrors > 0) return false;
  }
  receiver.flush();
  const { missing, wrong } = audit(Buffer.concat(output), capture);
  if (wrong > 0) throw new Error(`${wrong} wrong packets were not flagged.`);
  return missing === 0;
}

/** The lowest level at which 100 frames all arrive. */
async function marginDb(name, { short, ...job }) {
  const mode = modeNamed(name, short);
  if (!mode) return '';
  const clean = await link.capture({ ...CARRIER, ...job, mode, esN0Db: 200 });
  const noisy = await link.capture({ ...CARRIER, ...job, mode, esN0Db: modeNamed(name).thresholdDb });
  let step = FIRST_STEP[short ? 'short' : 'normal'];
  while (step < LAST_STEP && !isClean(clean, noisy.samples, 10 ** (-step / 200))) step++;
  return (step / 10).toFixed(1).replace('-', '−');
}

const names = process.argv.length > 2 ? process.argv.slice(2) : new Set(MODES.map(({ name }) => name));
heading('Mode', 'Table 13', ...Object.keys(COLUMNS));
for (const name of names) {
  const cells = [name, modeNamed(name).thresholdDb.toFixed(2).replace('-', '−')];
  for (const job of Object.values(COLUMNS)) cells.push(await marginDb(name, job));
  row(...cells);
}
link.close();
