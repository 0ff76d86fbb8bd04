// Measures the tables of docs/accuracy.md from output samples, on the sky model. Run `npm run build` first.
import { collect } from '../dist/hil/measure/collect.js';
import * as measure from '../dist/hil/measure/index.js';
import * as sky from '../dist/hil/sky/index.js';
import { steeredBeam } from '../dist/host/array/steering.js';
import { calibrate } from '../dist/host/calibration/calibrate.js';
import { mean } from '../dist/host/dsp/statistics.js';
import { heading, row } from './table.js';

const { measureTone, phasorAt, snrGainsDb, spectrum, toDb, worstSpur } = measure;
const PILOT_HZ = sky.THESIS_PILOT_HZ;
const THESIS = { band: sky.THESIS_BAND, pilot: PILOT_HZ };
const LIGHT_M_PER_S = 299_792_458;
const SPACING_M = 0.1;
const UNEQUAL = sky.thesisHorns([{ gainDb: -1 }, {}, { gainDb: 2 }, { gainDb: -2.5 }]);

const sin = (deg) => Math.sin((deg * Math.PI) / 180);

function form(scene, settings, anglesDeg) {
  const beams = anglesDeg.map((angleDeg) => steeredBeam(`${angleDeg}`, { angleDeg }));
  return collect(sky.skyStream(scene), settings, { beams, threads: 1, patient: true });
}

async function offsetErrorOverBound() {
  const errorsHz = [];
  for (let seed = 1; seed <= 300; seed++) {
    const horns = [0, 1, 2, 3].map((n) => ({ offsetHz: 5e6 * Math.sin(seed * (1.7 + n)) }));
    const scene = sky.thesisScene({ seed, horns, frames: sky.THESIS_FRAMES, sources: [sky.pilot(80)] });
    const { channels } = (await calibrate(sky.skyStream(scene), THESIS, {})).calibration;
    errorsHz.push(
      ...[1, 2, 3].map((n) => channels[n].frequencyOffsetHz - horns[n].offsetHz + horns[0].offsetHz),
    );
  }
  // An offset is the difference of two frequencies, so its bound is √2 times that of one.
  const boundHz = Math.sqrt(12 / (1e8 * (sky.THESIS_FRAMES / 200e6) ** 3)) / (2 * Math.PI);
  const rmsHz = Math.sqrt(mean(errorsHz.map((hz) => hz ** 2)));
  return `${rmsHz.toFixed(1)} Hz, ${(rmsHz / boundHz).toFixed(2)} times the bound`;
}

async function leastGain(more) {
  const tones = sky.testTones(2.5);
  const scene = sky.thesisScene({ frames: 2 ** 22, sources: [sky.pilot(), ...tones], ...more });
  return `${Math.min(...snrGainsDb((await form(scene, THESIS, [2.5])).beams[0], tones)).toFixed(2)} dB`;
}

async function delayError() {
  const lamp = { kind: 'band', frequencyHz: 11_765e6, bandwidthHz: 29e6, snrDb: 0 };
  const cables = [0, 14e-9, -27.5e-9, 41.2e-9].map((delayS) => ({ delayS }));
  const errorsS = [];
  for (let seed = 1; seed <= 10; seed++) {
    const horns = sky.thesisHorns(cables);
    const scene = sky.thesisScene({ seed, frames: 2 ** 19, horns, sources: [sky.pilot(), lamp] });
    const { channels } = (await calibrate(sky.skyStream(scene), THESIS, { wideband: true })).calibration;
    errorsS.push(...cables.map(({ delayS }, n) => Math.abs(channels[n].delayS - delayS)));
  }
  return `${(1e9 * Math.max(...errorsS)).toFixed(2)} ns`;
}

async function nullDepth() {
  const nullDeg = (Math.asin(LIGHT_M_PER_S / PILOT_HZ / (4 * SPACING_M)) * 180) / Math.PI;
  const scene = sky.thesisScene({ horns: UNEQUAL, sources: [sky.pilot(100)] });
  const { beams } = await form(scene, THESIS, [0, nullDeg, -nullDeg]);
  const [peakDb, ...nullsDb] = beams.map((beam) => phasorAt(beam, PILOT_HZ).powerDb);
  return `${(peakDb - Math.max(...nullsDb)).toFixed(0)} dB`;
}

async function spur() {
  const tone = { kind: 'tone', frequencyHz: 11_777.77e6, cn0DbHz: 130 };
  const scene = sky.thesisScene({ datatype: 'ri16_le', sources: [sky.pilot(130), tone] });
  const { beams } = await form(scene, THESIS, [0]);
  return `${worstSpur(spectrum(beams[0]), THESIS.band, [PILOT_HZ, tone.frequencyHz]).dbc.toFixed(0)} dBc`;
}

async function patternError() {
  const tones = sky.testTones(0, 90);
  const anglesDeg = [0, -3, -2, -1, 1, 2, 3];
  const scene = sky.thesisScene({ horns: UNEQUAL, sources: [sky.pilot(95), ...tones] });
  const { beams } = await form(scene, THESIS, anglesDeg);
  const errorsDb = tones.flatMap(({ frequencyHz }) => {
    const [peakDb, ...powersDb] = beams.map((beam) => phasorAt(beam, frequencyHz).powerDb);
    return powersDb.map((db, n) => {
      const half = (Math.PI * frequencyHz * SPACING_M * sin(anglesDeg[n + 1])) / LIGHT_M_PER_S;
      return Math.abs(db - peakDb - toDb((Math.sin(4 * half) / (4 * Math.sin(half))) ** 2));
    });
  });
  return `${Math.max(...errorsDb).toFixed(3)} dB`;
}

async function pilotRemoval() {
  const scene = sky.thesisScene({ phaseNoise: -65 });
  const powersDb = [];
  for (const removePilot of [false, true]) {
    const { beams } = await form(scene, { ...THESIS, removePilot }, [2]);
    const { powerDb, noiseDbPerHz } = measureTone(spectrum(beams[0]), PILOT_HZ);
    // What is left cannot be told from the noise in one bin.
    powersDb.push(Math.max(powerDb, noiseDbPerHz + toDb(spectrum(beams[0]).binHz) - 10));
  }
  return `${(powersDb[0] - powersDb[1]).toFixed(0)} dB`;
}

async function gainAt(cn0DbHz, phaseNoise) {
  const frequencyHz = 11_764.2e6;
  const tones = [-3e6, -1.5e6, 2.5e6].map((hz) => ({
    kind: 'tone',
    frequencyHz: frequencyHz + hz,
    cn0DbHz: 65,
    angleDeg: 2,
  }));
  const horns = sky.thesisHorns([1, -1, 0.5, -0.3].map((share) => ({ driftHzPerS: 2e4 * share })));
  const sources = [sky.pilot(cn0DbHz), ...tones];
  const scene = sky.thesisScene({
    datatype: 'ci16_le',
    sampleRateHz: 8e6,
    frequencyHz,
    phaseNoise,
    horns,
    sources,
  });
  const { beams, status } = await form(scene, { pilot: PILOT_HZ, pilotSearchHz: 5e5 }, [2]);
  const locked = status.channels.every(({ inSumFraction }) => inSumFraction > 0.95);
  return locked ? mean(snrGainsDb(beams[0], tones)).toFixed(2) : 'no lock';
}

const cheap = [4.9e6, -2e6, 0.3e6, 3.1e6].map((offsetHz, n) => ({
  offsetHz,
  driftHzPerS: n % 2 ? 2e4 : -2e4,
}));
heading('Figure', 'Measured');
row('Offset error', await offsetErrorOverBound());
row('Gain, unequal horns', await leastGain({ horns: UNEQUAL }));
row('Gain, cheap oscillators', await leastGain({ horns: cheap, phaseNoise: -65 }));
row('Gain, reference dead', await leastGain({ horns: sky.thesisHorns([{ powered: false }]) }));
row('Cable delay error', await delayError());
row('First null', await nullDepth());
row('Worst spur', await spur());
row('Pattern error', await patternError());
row('Pilot removal', await pilotRemoval());

const NOISES = [undefined, 'professional', -80, 'consumer', -65, -55];
console.log();
heading('Pilot (dBHz)', ...NOISES.map((noise) => noise ?? 'none'));
for (const cn0DbHz of [40, 45, 50, 55, 60, 65, 70, 75, 82, 90]) {
  const cells = [];
  for (const phaseNoise of NOISES) cells.push(await gainAt(cn0DbHz, phaseNoise));
  row(cn0DbHz, ...cells);
}
