// What must hold of every station once it has stopped, whatever the scenario.
import type { PacketTally } from '../../host/capture/packets/settings.js';
import { sum } from '../../host/dsp/statistics.js';
import { countsText } from '../../host/station/status/summary.js';
import type { StationStatus } from '../../host/station/types.js';
import type { Bench } from './bench.js';
import type { Probe } from './probe.js';
import type { RigCheck } from './verdict.js';

/** Datagrams that the stand-in sent to this station; and those of them that went to a thread that had been killed. */
export interface Ledger {
  sent: number;
  unheard: number;
}

/** The counts that each datagram ends in exactly one of. */
const FATES = ['received', 'duplicate', 'malformed', 'late', 'overflow', 'discarded', 'other'] as const;

/** The datagrams whose fate is known. */
export const settledPackets = (tally: PacketTally): number => sum(FATES.map((fate) => tally[fate]));

const none = (name: string, measured: number, detail: string): RigCheck => ({
  name,
  passed: measured === 0,
  measured,
  detail,
});

function packetCheck(tally: PacketTally, ledger: Ledger | undefined): RigCheck {
  const { sent, unheard } = ledger ?? { sent: tally.total, unheard: 0 };
  const missing = sent - unheard - settledPackets(tally);
  const fates = {
    ...Object.fromEntries(FATES.map((fate) => [fate, tally[fate]])),
    'to a killed receiver': unheard,
  };
  return none(
    'every packet is accounted for',
    missing,
    `${sent} ${ledger ? 'sent' : 'arrived'}: ${countsText(fates)}; ${missing} unexplained`,
  );
}

export function closingChecks(
  status: StationStatus,
  bench: Bench,
  probe: Probe,
  ledger?: Ledger,
): RigCheck[] {
  const { board, digitiser, settings } = bench;
  const queued = sum(status.outputs.map(({ queuedSamples }) => Math.abs(queuedSamples)));
  const checks = [
    packetCheck(status.packets as PacketTally, ledger),
    none('the beams run on without a skip', probe.skips, `${probe.end} samples, ${probe.skips} skips`),
  ];
  if (status.outputs.length > 0)
    checks.push(none('every output sample is written or dropped', queued, `${queued} unexplained`));
  if (digitiser) {
    const { streaming } = digitiser;
    checks.push(none('the stream is stopped', Number(streaming), streaming ? 'still streaming' : 'stopped'));
  }
  if (board && settings.lnb?.onExit === 'off') {
    const on = board.supplies.modes.filter((_, channel) => board.supplies.isOn(channel)).length;
    checks.push(none('the supplies are left off', on, `${on} still on`));
  }
  return checks;
}
