// The table of separate sample clocks that follows a command's result.
import type { ClockStatus } from '../capture/stream.js';
import { table, fixed } from './console.js';

export function clocksText(clocks: readonly ClockStatus[]): string {
  const rows = clocks.map(({ clockState, clockPpm, lagSamples, slips }, channel) => [
    String(channel),
    fixed(clockPpm, 2),
    fixed(lagSamples, 2),
    String(slips),
    clockState,
  ]);
  return table(['channel', 'clock (ppm)', 'lag (samples)', 'slips', 'state'], rows);
}
