import { describe, expect, test } from 'vitest';
import { functionGroups, hasCorpus, queryGroups, runCorpus, SPREAD } from '../../support/sql-corpus.mjs';

const share = (results, verdict) => results.filter((each) => each.verdict === verdict).length / results.length;

describe.skipIf(!hasCorpus)("Spark's own SQL tests", () => {
  test('92% of the queries match, in one partition and spread over several', () => {
    const [whole, spread] = [runCorpus(queryGroups()), runCorpus(queryGroups(), SPREAD)];
    expect(share(whole, 'matched')).toBeGreaterThanOrEqual(0.92);
    expect(share(spread, 'matched')).toBeGreaterThanOrEqual(0.92);
    // Rows that tie in an ORDER BY may come in any order, and a LIMIT or a first() with no order may pick any.
    const isOpen = ({ sql }) => /\blimit\b|\boffset\b|first|last|any_value|collect_|rand\(|\bover\b/i.test(sql);
    const rows = ({ output }) => output.split('\n').sort();
    expect(
      whole
        .filter((each, i) => !isOpen(each) && each.expected && String(rows(each)) !== String(rows(spread[i])))
        .map(({ sql }) => sql),
    ).toEqual([]);
  });

  test('85% of the function examples match', () => {
    expect(share(runCorpus(functionGroups()), 'matched')).toBeGreaterThanOrEqual(0.85);
  });
});
