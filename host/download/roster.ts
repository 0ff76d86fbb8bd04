// The carriers that are being decoded. `download` and a station's folder output both keep them here.
//
// A carrier is on trial at first, and writes nothing. It is listed once it has proved itself, and dropped if a scan
// no longer finds it or if it only repeats another's packets.
import type { Direction } from '../array/geometry.js';
import { hasDecoded } from '../dvb/types.js';
import type { Aperture } from '../targets/aperture.js';
import type { Target } from '../targets/types.js';
import type { CarrierDecoder } from './decoder.js';
import { type CarrierPlace, matchCarriers } from './identity.js';

export interface RosterEntry {
  /** As a scan found it. */
  target: Target;
  /** Where its beam has followed it to. */
  direction?: Direction;
  readonly decoder: CarrierDecoder;
  /** True when no scan saw it, so that only the receiver knows its frequency. */
  readonly isBlind?: boolean;
}

/** Where a carrier is now. Once it decodes, the receiver's frequency and rate are better than the scan's. */
export const placeOf = ({ target, direction, decoder, isBlind }: RosterEntry): Target => ({
  ...target,
  ...(target.angleDeg !== null && direction),
  ...((isBlind || hasDecoded(decoder.status())) && decoder.place),
});

const merOf = ({ decoder }: RosterEntry): number => decoder.status().merDb ?? -Infinity;

export class Roster<Entry extends RosterEntry> {
  /** Each set is in the order of joining it. */
  readonly listed = new Set<Entry>();
  readonly onTrial = new Set<Entry>();

  get all(): Entry[] {
    return [...this.listed, ...this.onTrial];
  }

  list(entry: Entry): void {
    this.onTrial.delete(entry);
    this.listed.add(entry);
  }

  remove(entry: Entry): void {
    this.onTrial.delete(entry);
    this.listed.delete(entry);
  }

  /** Compares the roster with the carriers that a scan `found`. With `mayTurn`, all angles may have turned together. */
  match(
    found: readonly Target[],
    aperture: Aperture,
    mayTurn: boolean | undefined,
  ): { seen: Map<Entry, Target>; unfounded: Entry[]; fresh: Target[] } {
    const known = this.all.map((entry): CarrierPlace & { entry: Entry } => ({ ...placeOf(entry), entry }));
    const matches = matchCarriers(known, found, aperture, { mayTurn });
    const seen = new Map(matches.flatMap((old, n) => (old ? [[old.entry, found[n]] as const] : [])));
    return {
      seen,
      unfounded: [...this.onTrial].filter((entry) => !seen.has(entry) && !hasDecoded(entry.decoder.status())),
      fresh: found.filter((_, n) => !matches[n]),
    };
  }

  /** Those of `trials` that only repeat another carrier, each with that carrier: one that is listed, or else clearer. */
  duplicatesAmong(trials: readonly Entry[]): Map<Entry, Entry> {
    const kept = [...this.listed];
    const duplicates = new Map<Entry, Entry>();
    for (const entry of trials.toSorted((a, b) => merOf(b) - merOf(a))) {
      const original = kept.find(({ decoder }) => entry.decoder.repeats(decoder));
      if (original) duplicates.set(entry, original);
      else kept.push(entry);
    }
    return duplicates;
  }
}
