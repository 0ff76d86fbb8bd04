// The targets of `download`: which carriers a scan adds, what each must prove, and their order in the result.
import type { Warn } from '../base/errors.js';
import { MAX_BEAMS } from '../engine/types.js';
import type { Target } from '../targets/types.js';
import { usesSky } from './identity.js';
import type { CarrierCandidate, Reception, Standing } from './reception.js';
import { placeOf, Roster } from './roster.js';
import type { SearchResult } from './search.js';
import { liesInShadow, selectCarriers, sharesFrequency } from './select.js';
import type { DownloadedTarget, DownloadOptions } from './types.js';
import { isDoubtful } from './verdict.js';

export class Receptions extends Roster<Reception> {
  constructor(private readonly options: DownloadOptions) {
    super();
  }

  add(reception: Reception): void {
    // If it cannot be listed, it stays on trial, and so is still closed.
    this.onTrial.add(reception);
    if (reception.standing === 'sure') this.list(reception);
  }

  override list(reception: Reception): void {
    reception.list(this.listed.size);
    super.list(reception);
  }

  /**
   * Brings the known carriers up to date with a scan, and returns the new ones. A scan that is `partial` may have
   * caught a carrier's first moments, so what it finds is unconfirmed until it decodes or the next scan agrees.
   */
  async candidatesIn(
    { carriers, result, cells, settings }: SearchResult,
    partial: boolean,
  ): Promise<CarrierCandidate[]> {
    const found = selectCarriers(carriers, cells.aperture, this.options);
    const { seen, unfounded, fresh } = this.match(found, cells.aperture, usesSky(settings));
    if (found.length > 0) for (const reception of unfounded) await this.drop(reception);
    const known = this.all.map(placeOf);
    for (const [reception, target] of seen) reception.confirm(target, usesSky(settings));
    const standingOf = (target: Target): Standing => {
      // A neighbour that moves or fades can pass for a second source.
      if (known.some((old) => sharesFrequency(old, target))) return 'trial';
      if (liesInShadow(target, carriers, cells.aperture)) return 'trial';
      if (partial) return 'unconfirmed';
      return isDoubtful(target, result) ? 'doubtful' : 'sure';
    };
    return this.withinRoom(fresh.map((target) => ({ target, standing: standingOf(target) })));
  }

  /** Lists or drops those of `receptions` that can be judged. With `final`, the others are dropped too. */
  async review(receptions: readonly Reception[], final: (reception: Reception) => boolean): Promise<void> {
    const trials = receptions.filter((reception) => this.onTrial.has(reception));
    if (trials.length === 0) return;
    await Promise.all(this.all.map(({ decoder }) => decoder.caughtUp()));
    for (const reception of trials) reception.check();
    for (const reception of this.duplicatesAmong(trials).keys()) await this.drop(reception);
    for (const reception of trials) {
      if (!this.onTrial.has(reception)) continue;
      const { standing, decoder, hasDecoded, isBlind } = reception;
      if (hasDecoded || standing === 'doubtful' || (isBlind && decoder.place)) this.list(reception);
      else if (final(reception)) await this.drop(reception);
      else reception.forgetBeam();
    }
  }

  /** Closes every listed target's files. */
  async results(warn?: Warn): Promise<DownloadedTarget[]> {
    const listed = [...this.listed];
    const results = await Promise.all(listed.map((reception) => reception.result()));
    listed.forEach(({ decoder }, n) => {
      const twin = listed.slice(0, n).findIndex((other) => decoder.repeats(other.decoder));
      if (twin < 0) return;
      warn?.(
        `Targets ${twin} and ${n} gave the same packets on the same frequency. They may be one carrier seen twice, by a reflection or through uncalibrated cables.`,
      );
    });
    return results;
  }

  private withinRoom(candidates: CarrierCandidate[]): CarrierCandidate[] {
    const { maxTargets = MAX_BEAMS, warn } = this.options;
    const [most, taken] = [Math.min(maxTargets, MAX_BEAMS), this.all.length];
    if (candidates.length > most - taken) {
      const which = most === 1 ? 'strongest is' : `${most} strongest are`;
      const text =
        taken > 0
          ? 'A carrier that came on later is not'
          : `Of ${candidates.length} carriers only the ${which}`;
      warn?.(`${text} downloaded. Choose with --beam or --carrier.`);
    }
    return candidates.slice(0, most - taken);
  }

  private async drop(reception: Reception): Promise<void> {
    reception.dropped = true;
    this.remove(reception);
    await reception.close();
  }
}
