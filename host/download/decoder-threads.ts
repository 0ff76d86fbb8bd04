// Shares threads between a pass's decoders. Each thread costs about 0.1 s of processor time to start and warm up.
import { type StreamFormat, rateOf } from '../capture/stream.js';
import { DecoderThread } from '../dvb/decoder-thread.js';

/** A DVB-S2 symbol takes about as long to decode as this many samples of one channel take to form into beams. */
const SAMPLES_PER_SYMBOL_DECODED = 20;

/** A thread for each carrier. None that is shared gets more than one core's part of all the work. */
export function threadsForCarriers(
  symbolRates: readonly number[],
  input: StreamFormat,
  cores: number,
): DecoderThread[] {
  const formingRate = (rateOf(input) * input.channels) / SAMPLES_PER_SYMBOL_DECODED;
  const mostRate = symbolRates.reduce((sum, rate) => sum + rate, formingRate) / cores;
  const shares: { thread: DecoderThread; rate: number }[] = [];
  return symbolRates.map((rate) => {
    let share = shares.find((other) => other.rate + rate <= mostRate);
    if (!share) shares.push((share = { thread: new DecoderThread(), rate: 0 }));
    share.rate += rate;
    return share.thread;
  });
}
