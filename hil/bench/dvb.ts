// Times the DVB receivers, and DVB-S2's frame decoder alone, on one core. Every packet and frame is checked.
import { BlindReceiver } from '../../host/dvb/blind-receiver.js';
import { FrameDecoder } from '../../host/dvb/s2/frame-decoder.js';
import { modeNamed } from '../../host/dvb/s2/modcods.js';
import { auditMessage } from '../dvbs/message.js';
import { noisyFrames } from '../dvbs2/noisy-frames.js';
import { renderScene, type Dvbs2Source, type DvbsSource } from '../sky/index.js';
import { packetRateOf } from '../sky/modulation.js';
import { type BenchContext, type Figure, figure, inTurns, ratios, wrongResult } from './figure.js';

const SAMPLE_RATE_HZ = 50e6;
const DURATION_S = 0.05;
const PUSH_SAMPLES = 55_000;
/** Eleven packets are still in DVB-S's interleaver at the end, and one is cut short at each end. DVB-S2 loses a frame at each. */
const UNFINISHED_PACKETS = { dvbs: 13, dvbs2: 2 * 33 };
const FRAMES = 40;
/** The first runs are not timed, because the engine compiles the code well only after it has run. */
const WARM_UP_RUNS = 3;

/** A whole transponder in a beam, 3 MHz off its centre. */
const CARRIER = {
  frequencyHz: 3e6,
  symbolRate: 22e6,
  message: 'The quick brown fox jumps over the lazy dog.',
};
/** An Eb/N0 of 7 dB, a decibel above what the rate needs, so that the Reed-Solomon decoder has some work. */
const DVBS: DvbsSource = { ...CARRIER, kind: 'dvbs', codeRate: '7/8', snrDb: 9.1 };
const dvbs2 = (mode: string, snrDb: number): Dvbs2Source => ({
  ...CARRIER,
  kind: 'dvbs2',
  mode,
  snrDb,
  pilots: true,
});

function warmedUp(timer: () => number): () => number {
  for (let run = 0; run < WARM_UP_RUNS; run++) timer();
  return timer;
}

/** Returns a function that receives a modelled capture, from acquisition to flush, and gives the speed in MBd. */
function receiverTimer(source: DvbsSource | Dvbs2Source): () => number {
  const sampling = {
    datatype: 'cf32_le',
    sampleRateHz: SAMPLE_RATE_HZ,
    frequencyHz: 0,
    frames: Math.round(DURATION_S * SAMPLE_RATE_HZ),
  };
  const samples = new Float32Array(renderScene({ ...sampling, horns: [{}], sources: [source] }).buffer);
  const onAir = Math.floor(DURATION_S * packetRateOf(source));
  const output: Uint8Array[] = [];
  const receiver = new BlindReceiver({
    sampleRateHz: SAMPLE_RATE_HZ,
    onPackets: (packets) => output.push(packets),
  });
  return warmedUp(() => {
    const startMs = performance.now();
    for (let start = 0; start < samples.length; start += 2 * PUSH_SAMPLES) {
      receiver.push(samples.subarray(start, start + 2 * PUSH_SAMPLES));
    }
    receiver.flush();
    const elapsedS = (performance.now() - startMs) / 1000;
    const { right, flagged, wrong } = auditMessage(Buffer.concat(output.splice(0)), source.message!);
    if (right < onAir - UNFINISHED_PACKETS[source.kind] || flagged + wrong > 0)
      throw wrongResult(
        `The receiver decoded ${right} of ${onAir} packets, with ${flagged} flagged and ${wrong} wrong`,
      );
    return (DURATION_S * source.symbolRate) / elapsedS / 1e6;
  });
}

/** The same for the frame decoder, in Mbit/s of baseband frames. */
function decoderTimer(name: string, esN0Db: number): () => number {
  const [mode, decoder] = [modeNamed(name)!, new FrameDecoder()];
  const frames = [...noisyFrames(mode, esN0Db, FRAMES)];
  return warmedUp(() => {
    const startMs = performance.now();
    for (const { sent, re, im } of frames) {
      const { frame } = decoder.decode(mode, re, im);
      if (!frame || Buffer.compare(frame, sent) !== 0)
        throw wrongResult(`The decoder lost a frame of ${name}`);
    }
    return (FRAMES * mode.basebandBits) / (performance.now() - startMs) / 1000;
  });
}

export async function benchDvbs(context: BenchContext): Promise<Figure[]> {
  const [runs] = await inTurns(context, [receiverTimer(DVBS)]);
  return [figure('dvbs', '22 MBd at rate 7/8, samples to packets', 'MBd', runs)];
}

export async function benchDvbs2(context: BenchContext): Promise<Figure[]> {
  const [older, qpsk, psk8, apsk, high, low] = await inTurns(context, [
    receiverTimer(DVBS),
    receiverTimer(dvbs2('QPSK 3/4', 5)),
    receiverTimer(dvbs2('8PSK 3/4', 9)),
    receiverTimer(dvbs2('32APSK 3/4', 14)),
    decoderTimer('QPSK 3/4', 5),
    decoderTimer('QPSK 1/2', 2),
  ]);
  return [
    figure('dvbs2', 'QPSK 3/4 at 5 dB, samples to packets', 'MBd', qpsk),
    figure('dvbs2.ratio', '  against the DVB-S receiver', '×', ratios(qpsk, older)),
    figure('dvbs2.8psk', '8PSK 3/4 at 9 dB', 'MBd', psk8),
    figure('dvbs2.32apsk', '32APSK 3/4 at 14 dB', 'MBd', apsk),
    figure('dvbs2.ldpc', 'Demapping, LDPC and BCH alone, QPSK 3/4 at 5 dB', 'Mbit/s', high),
    figure('dvbs2.ldpc.half', '  QPSK 1/2 at 2 dB', 'Mbit/s', low),
  ];
}
