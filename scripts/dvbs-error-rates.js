// Prints the table of error rates in docs/receivers.md. Arguments: bits for each point, then any code rates.
import { measureErrorRate, REQUIRED_EB_N0_DB } from '../dist/hil/dvbs/error-rate.js';
import { heading, row } from './table.js';

const STEPS_DB = [-1.5, -1, -0.5, 0];
const [bits = 2e7, ...codeRates] = process.argv.slice(2);

heading('Code rate', 'Required Eb/N0', ...STEPS_DB.map((step) => (step ? `${step} dB` : 'There')));
for (const codeRate of codeRates.length > 0 ? codeRates : Object.keys(REQUIRED_EB_N0_DB)) {
  const required = REQUIRED_EB_N0_DB[codeRate];
  const cells = STEPS_DB.map((step) => {
    const { ber, wrong } = measureErrorRate(codeRate, required + step, Number(bits));
    if (wrong > 0) throw new Error(`${wrong} wrong packets were not flagged at rate ${codeRate}.`);
    return ber.toExponential(1);
  });
  row(codeRate, `${required.toFixed(1)} dB`, ...cells);
}
