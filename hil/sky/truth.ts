// What is really in a modelled capture, for judging whatever is measured from it.
import type { Position } from '../../host/array/geometry.js';
import { occupiedHz } from './limits.js';
import { cn0DbHzOf } from './modulation.js';
import { hornPositionsM } from './propagation.js';
import type { ClockSettings, SceneEvent } from './scene.js';
import type { Sky } from './sky.js';

const TRUTH_VERSION = 1;

/** Channels and sources are as they start; `events` lists what changes. */
export interface Truth {
  version: number;
  seed: number;
  datatype: string;
  sampleRate: number;
  frequencyHz: number;
  inverted: boolean;
  noiseDbfs: number;
  channels: {
    positionM: Position;
    /** How far the oscillator shifts every signal upward. */
    frequencyErrorHz: number;
    driftHzPerS: number;
    /** The oscillator's phase at sample index 0. */
    phaseRad: number;
    gainDb: number;
    /** The cable and the slip together; positive is later. */
    delayS: number;
    /** Only for a horn with a sample clock of its own. */
    clock?: ClockSettings;
  }[];
  sources: {
    name?: string;
    kind: string;
    frequencyHz: number;
    bandwidthHz: number;
    cn0DbHz: number;
    angleDeg: number;
    elevationDeg: number;
    rangeM?: number;
    symbolRate?: number;
    codeRate?: string;
    mode?: string | readonly string[];
    message?: string;
  }[];
  events: readonly SceneEvent[];
}

/** Call it before the first frame is rendered. */
export function truthOf({ scene, format, noiseDbfs, receivers }: Sky): Truth {
  const positionsM = hornPositionsM(scene);
  return {
    version: TRUTH_VERSION,
    seed: scene.seed ?? 1,
    datatype: format.datatype.name,
    sampleRate: scene.sampleRateHz,
    frequencyHz: scene.frequencyHz,
    inverted: scene.inverted ?? false,
    noiseDbfs,
    channels: receivers.map(({ oscillator, state, paths }, n) => ({
      positionM: positionsM[n],
      frequencyErrorHz: oscillator.offsetHz,
      driftHzPerS: oscillator.driftHzPerS,
      phaseRad: state.phaseRad,
      gainDb: state.gainDb,
      delayS: paths[0].delayS,
      clock: scene.horns[n].clock,
    })),
    sources: scene.sources.map((source) => ({
      name: source.name,
      kind: source.kind,
      frequencyHz: source.frequencyHz,
      bandwidthHz: occupiedHz(source),
      cn0DbHz: cn0DbHzOf(source),
      angleDeg: source.angleDeg ?? 0,
      elevationDeg: source.elevationDeg ?? 0,
      rangeM: source.rangeM,
      ...('symbolRate' in source && { symbolRate: source.symbolRate }),
      ...(source.kind === 'dvbs' && { codeRate: source.codeRate, message: source.message }),
      ...(source.kind === 'dvbs2' && { mode: source.mode, message: source.message }),
    })),
    events: scene.events ?? [],
  };
}
