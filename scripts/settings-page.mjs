/** Makes docs/settings.md from the table of settings. Without --write, it only fails if the page is stale. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from './source-files.mjs';

const contents = "export { sections } from './settings.ts'; export { openPrefixes } from './application.ts';";
const stdin = { contents, resolveDir: join(ROOT, 'protocol/settings') };
const { outputFiles } = await build({ stdin, bundle: true, write: false, format: 'esm', platform: 'node' });
const { sections, openPrefixes } = await import(
  `data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString('base64')}`
);

const row = (...cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;
const section = ([title, settings]) =>
  `\n## ${title}\n\n${row('Setting', 'Default', 'Meaning')}|---|---|---|\n${Object.entries(settings)
    .map(([name, { fallback, doc }]) => row(`\`${name}\``, fallback ? `\`${fallback}\`` : '', doc))
    .join('')}`;
const families = Object.fromEntries(Object.entries(openPrefixes).map(([prefix, doc]) => [`${prefix}NAME`, { doc }]));

const page = `<!-- Made by \`npm run settings\` from protocol/settings/. -->
# Settings

A setting in code wins over a flag, and a flag or \`--conf KEY=VALUE\` wins over \`conf/spark-defaults.conf\` in
\`SPINDLE_HOME\` (\`~/.spindle\` by default). That file has a name and a value on each line, with spaces or \`=\` between
them. Sizes are written like \`512m\`, \`2g\` or \`2GB\`, and times like \`500ms\`, \`30s\` or \`10min\`.
${Object.entries({ ...sections, Families: families })
  .map(section)
  .join('')}`;

const file = join(ROOT, 'docs/settings.md');
if (process.argv.includes('--write')) {
  writeFileSync(file, page);
} else if (readFileSync(file, 'utf8') !== page) {
  console.error('docs/settings.md is stale. Run `npm run settings`.');
  process.exitCode = 1;
}
