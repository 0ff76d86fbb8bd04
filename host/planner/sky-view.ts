// Which geostationary satellites an array can reach from its site, and how well.
import { MAX_CHANNELS } from '../array/defaults.js';
import { unitVector } from '../array/geometry.js';
import { type Budget, snrDb } from '../array/link-budget.js';
import { hornPower, rowPower } from '../array/pattern.js';
import { sum } from '../dsp/statistics.js';
import { UsageError, type Warn } from '../base/errors.js';
import { geostationaryLook, toArrayFrame } from '../targets/orbits/look-angles.js';
import type { Pointing, Site } from '../targets/types.js';
import { dbToPower, powerToDb, radToDeg } from '../base/units.js';
import type { BeamShape } from './beam.js';
import { formatLongitude } from './longitude.js';
import { type BestMode, bestModeOf, neededSnrDb } from './modes.js';
import { type HeardSatellite, bestSinr, degreesApart, shareSlot, strongestOfEachSlot } from './neighbours.js';
import { type Satellite, THESIS_SATELLITES, THESIS_SITE } from './satellites.js';
import type { PlanSettings } from './settings.js';

/** Further than this from Brownsville, in latitude or longitude, the built-in EIRPs mean little. */
const FOOTPRINT_DEG = 5;
/** Half the stretch of the arc that the row is lined up with. */
const ARC_STEP_DEG = 1;

/** How well a satellite comes in. All is null outside the window, and without an EIRP. SNRs are over the bandwidth. */
interface LinkQuality {
  snrDb: number | null;
  /** Over what DVB-S needs, against noise alone. */
  marginDb: number | null;
  /** If every other slot in the table uses the same frequency and polarisation, and none is nulled. */
  carrierToInterferenceDb: number | null;
  /** Against noise and those slots together, behind the best nulls. */
  sinrDb: number | null;
  /** The shortest row of these horns whose SINR is enough for DVB-S; null if no row that lnbeam takes is. */
  fewestHorns: number | null;
  /** At that SINR, and against noise alone; null if no mode works. */
  dvbs2: BestMode | null;
  dvbs2Alone: BestMode | null;
}

// prettier-ignore
const NOT_HEARD: LinkQuality = {
  snrDb: null, marginDb: null, carrierToInterferenceDb: null, sinrDb: null, fewestHorns: null, dvbs2: null, dvbs2Alone: null,
};

export interface SatelliteView extends LinkQuality {
  name: string;
  longitudeDeg: number;
  eirpDbw: number | null;
  azimuthDeg: number;
  elevationDeg: number;
  rangeM: number;
  /** The beam angle along the row, as for `--beam`; null behind the array. */
  angleDeg: number | null;
  inWindow: boolean;
}

export interface SkyView {
  pointing: Required<Pointing>;
  /** The SNR over the bandwidth that the code rate needs. */
  neededSnrDb: number;
  /** Those above the horizon, in order along the row. */
  satellites: SatelliteView[];
}

/** Faces a point of the geostationary arc, rolled so that the row lies along it. */
function faceArc(site: Site, longitudeDeg: number): Required<Pointing> {
  const { azimuthDeg, elevationDeg } = geostationaryLook(site, longitudeDeg);
  if (elevationDeg < 0) {
    throw new UsageError(
      `The geostationary arc at ${formatLongitude(longitudeDeg)} is under the horizon of that site. ` +
        'Check --site and --aim: north and east are positive.',
    );
  }
  const [from, to] = [-ARC_STEP_DEG, ARC_STEP_DEG].map((stepDeg) =>
    unitVector(toArrayFrame(geostationaryLook(site, longitudeDeg + stepDeg), { azimuthDeg, elevationDeg })),
  );
  return { azimuthDeg, elevationDeg, rollDeg: radToDeg(Math.atan((to[1] - from[1]) / (to[0] - from[0]))) };
}

function satellitesOf({ satellites }: PlanSettings, site: Site, warn: Warn): readonly Satellite[] {
  if (satellites) return satellites;
  const apartDeg = Math.max(
    Math.abs(site.latitudeDeg - THESIS_SITE.latitudeDeg),
    degreesApart(site.longitudeDeg, THESIS_SITE.longitudeDeg),
  );
  if (apartDeg > FOOTPRINT_DEG) {
    warn(
      'The built-in table gives EIRPs at Brownsville, Texas, in 2016, not at this site. Pass your own with --satellites.',
    );
  }
  return THESIS_SATELLITES;
}

/** A satellite above the horizon, with its SNR as a ratio in a beam that is steered at it. */
interface Visible extends HeardSatellite {
  view: Omit<SatelliteView, keyof LinkQuality>;
  /** Along the row, even behind the array. */
  angleDeg: number;
  snr: number;
}

function visibleOf(
  settings: PlanSettings,
  site: Site,
  pointing: Pointing,
  budget: Budget,
  beam: BeamShape,
): (satellite: Satellite) => Visible[] {
  return (satellite) => {
    const look = geostationaryLook(site, satellite.longitudeDeg);
    if (look.elevationDeg < 0) return [];
    const direction = toArrayFrame(look, pointing);
    const [x, , z] = unitVector(direction);
    const [angleDeg, offDeg] = [radToDeg(Math.asin(x)), radToDeg(Math.acos(z))];
    const inWindow =
      direction.inFront &&
      Math.abs(angleDeg) <= beam.scanLimitDeg &&
      offDeg <= (beam.elementBeamwidthDeg ?? 180) / 2;
    const snr =
      dbToPower(snrDb(budget, satellite.eirpDbw ?? -Infinity, look.rangeM)) *
      hornPower(settings.apertureRadiusM, settings.frequencyHz, offDeg);
    const view = {
      ...satellite,
      eirpDbw: satellite.eirpDbw ?? null,
      ...look,
      angleDeg: direction.inFront ? angleDeg : null,
      inWindow,
    };
    const phaseStepRad = (2 * Math.PI * settings.spacingM * x) / beam.wavelengthM;
    return [
      {
        view,
        snr,
        longitudeDeg: satellite.longitudeDeg,
        phaseStepRad,
        hornSnr: snr / settings.elements,
        angleDeg,
      },
    ];
  };
}

function linkQualities(visible: readonly Visible[], settings: PlanSettings): LinkQuality[] {
  const { elements, spacingM, frequencyHz } = settings;
  const neededDb = neededSnrDb(settings);
  const senders = strongestOfEachSlot(visible.filter(({ view, snr }) => view.angleDeg !== null && snr > 0));
  const rows = new Map<number, (wanted: HeardSatellite) => number>();
  const sinrDb = (wanted: HeardSatellite, horns: number): number => {
    if (!rows.has(horns)) rows.set(horns, bestSinr(senders, horns));
    return powerToDb(rows.get(horns)!(wanted));
  };
  const rowLengths = Array.from({ length: MAX_CHANNELS }, (_, n) => n + 1);
  return visible.map((wanted) => {
    if (!wanted.view.inWindow || !(wanted.snr > 0)) return NOT_HEARD;
    const leaked = visible
      .filter((other) => !shareSlot(other, wanted))
      .map(({ angleDeg, snr }) => snr * rowPower(elements, spacingM, frequencyHz, angleDeg, wanted.angleDeg));
    const [aloneDb, nulledDb] = [powerToDb(wanted.snr), sinrDb(wanted, elements)];
    return {
      snrDb: aloneDb,
      marginDb: aloneDb - neededDb,
      carrierToInterferenceDb: sum(leaked) > 0 ? aloneDb - powerToDb(sum(leaked) / elements ** 2) : null,
      sinrDb: nulledDb,
      fewestHorns: rowLengths.find((horns) => sinrDb(wanted, horns) >= neededDb) ?? null,
      dvbs2: bestModeOf(settings, nulledDb),
      dvbs2Alone: bestModeOf(settings, aloneDb),
    };
  });
}

export function skyViewOf(
  settings: PlanSettings,
  site: Site,
  budget: Budget,
  beam: BeamShape,
  warn: Warn,
): SkyView {
  const pointing = settings.pointing
    ? { ...settings.pointing, rollDeg: settings.pointing.rollDeg ?? 0 }
    : faceArc(site, settings.aimLongitudeDeg ?? site.longitudeDeg);
  const visible = satellitesOf(settings, site, warn)
    .flatMap(visibleOf(settings, site, pointing, budget, beam))
    .sort((a, b) => a.angleDeg - b.angleDeg);
  const satellites = linkQualities(visible, settings).map((quality, n) => ({
    ...visible[n].view,
    ...quality,
  }));
  return { pointing, neededSnrDb: neededSnrDb(settings), satellites };
}
