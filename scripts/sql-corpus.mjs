/** Lists what differs from Spark in the SQL corpus: `node scripts/sql-corpus.mjs queries|functions|FILE.out [PATTERN] [--spread]`. */
import { casesIn, functionGroups, queryGroups, runCorpus, SPREAD } from '../test/support/sql-corpus.mjs';

const [set = 'queries', pattern = '.'] = process.argv.slice(2).filter((arg) => arg !== '--spread');
const groups = set.endsWith('.out')
  ? [casesIn(set)]
  : (set === 'queries' ? queryGroups : functionGroups)(new RegExp(pattern));
const results = runCorpus(groups, process.argv.includes('--spread') ? SPREAD : {});
const brief = (text, most) => text.trim().replaceAll('\n', ' | ').replace(/ +/g, ' ').slice(0, most);
for (const { name, sql, expected, output, verdict } of results) {
  if (verdict === 'matched') continue;
  console.log(`${verdict} ${name}: ${brief(sql.replaceAll('\n', ' '), 400)}`);
  if (verdict === 'wrong') console.log(`  Spark: ${brief(expected?.join('\n') ?? 'an error', 200)}`);
  console.log(`  here:  ${brief(verdict === 'wrong' ? output : output.split(' At line')[0], 200)}`);
}
const count = (verdict) => `${results.filter((each) => each.verdict === verdict).length} ${verdict}`;
console.log(`${results.length} cases: ${['matched', 'refused', 'wrong'].map(count).join(', ')}`);
