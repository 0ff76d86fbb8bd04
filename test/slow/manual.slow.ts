// The manual's commands run in order in one folder, and its links lead somewhere.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { CLI, lnbeam, scratchFolder } from '../support/cli.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const read = (page: string) => readFileSync(join(root, page), 'utf8');
const withoutCode = (page: string) => read(page).replace(/^```.*?^```/gms, '');
const pages = [
  ...new Set(
    read('README.md')
      .split('## The manual')[1]
      .match(/docs\/[\w-]+\.md/g),
  ),
];

const [cwd, bin] = [scratchFolder(), scratchFolder()];
writeFileSync(join(bin, 'lnbeam'), `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`, { mode: 0o755 });

test("the README's table lists every page", () => {
  const all = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
  expect(pages.toSorted()).toEqual(all.map((name) => `docs/${name}`).sort());
});

const blocks = pages.flatMap((page) =>
  [...read(page).matchAll(/^```sh\n(.*?)^```/gms)].map(([, commands], n) => ({
    page,
    block: n + 1,
    commands,
  })),
);

test.each(blocks)('$page, block $block, runs', ({ commands }) => {
  const env = { ...process.env, PATH: bin + delimiter + process.env.PATH };
  const options = { cwd, env, encoding: 'utf8', timeout: 300_000, maxBuffer: 2 ** 26 } as const;
  const { status, stderr } = spawnSync('bash', ['-e', '-o', 'pipefail', '-c', commands], options);
  expect(status, `${commands}\n${stderr}`).toBe(0);
});

test("the tutorial's station downloads all four carriers", () => {
  expect(readdirSync(join(cwd, 'watch')).filter((name) => name.endsWith('.mpegts'))).toHaveLength(4);
});

test('the example scene and scenario run', async () => {
  const simulated = await lnbeam(['simulate', join(root, 'examples/scene.toml'), '--out', 'example'], {
    cwd,
  });
  const played = await lnbeam(['hil', 'run', join(root, 'examples/scenario.toml')], { cwd });
  expect([simulated.code, played.code], simulated.stderr + played.stdout).toEqual([0, 0]);
});

/** As GitHub makes them. */
const anchorsOf = (page: string) =>
  [...withoutCode(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

test.each(['README.md', ...pages])('the links of %s lead somewhere', (page) => {
  const broken = [...withoutCode(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
    ([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(join(root, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
