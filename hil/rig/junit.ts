// The rig's results as JUnit XML, which CI servers read: one test case for each scenario.
import type { ScenarioResult } from './run.js';

export interface Skipped {
  name: string;
  reason: string;
}

/** XML cannot hold most control characters, even escaped. */
const escape = (text: string): string =>
  text
    .replace(/(?![\t\n])\p{Cc}|[\p{Cs}\ufffe\uffff]/gu, ' ')
    .replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);

function testCase({ name, durationS, error, checks, events }: ScenarioResult): string[] {
  const missed = checks.filter(({ passed }) => !passed).map((check) => `${check.name}: ${check.detail}`);
  const timeline = events.map(({ timeS, message }) => `${timeS.toFixed(2)} ${message}`);
  const [tag, cause] = error === undefined ? ['failure', missed.at(0)] : ['error', error];
  return [
    `    <testcase classname="lnbeam.hil" name="${escape(name)}" time="${durationS}" assertions="${checks.length}">`,
    ...(cause === undefined
      ? []
      : [`      <${tag} message="${escape(cause)}">${escape(missed.join('\n'))}</${tag}>`]),
    `      <system-out>${escape(timeline.join('\n'))}</system-out>`,
    '    </testcase>',
  ];
}

/** `note` says what was emulated and what was real. */
export function junitXml(
  outcomes: readonly ScenarioResult[],
  skipped: readonly Skipped[],
  note: string,
): string {
  const errors = outcomes.filter(({ error }) => error !== undefined).length;
  const failures = outcomes.filter(({ passed }) => !passed).length - errors;
  const timeS = outcomes.reduce((sum, { durationS }) => sum + durationS, 0).toFixed(3);
  const totals = `tests="${outcomes.length + skipped.length}" failures="${failures}" errors="${errors}" time="${timeS}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite name="lnbeam hil" ${totals} skipped="${skipped.length}">`,
    `    <properties><property name="hardware" value="${escape(note)}"/></properties>`,
    ...outcomes.flatMap(testCase),
    ...skipped.map(
      ({ name, reason }) =>
        `    <testcase classname="lnbeam.hil" name="${escape(name)}" time="0"><skipped message="${escape(reason)}"/></testcase>`,
    ),
    '  </testsuite>',
    '</testsuites>',
    '',
  ].join('\n');
}
