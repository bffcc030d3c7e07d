import { distance } from 'fastest-levenshtein';

/** The candidate that `word` most likely meant, if any is within `maxEdits`, ignoring case. */
export function nearest(word: string, candidates: Iterable<string>, maxEdits = 2): string | undefined {
  let best: string | undefined;
  let bestEdits = maxEdits + 1;
  for (const candidate of candidates) {
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    if (edits < bestEdits) [best, bestEdits] = [candidate, edits];
  }
  return best;
}
