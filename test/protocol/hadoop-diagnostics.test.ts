import { expect, test } from 'vitest';
import { plainDiagnostics } from '../../protocol/hadoop/diagnostics.ts';

test('the reason for a wait does not change with each node that Hadoop looks at', () => {
  const waiting = (node) =>
    `[Mon Dec 21 17:13:09 +0000 2026] Application is Activated.  Last Node which was processed for the application : ${node} ( Partition : [], Available resource : <memory:0, vCores:0> ). Details : full`;
  for (const node of ['a:1', 'b:2'])
    expect(plainDiagnostics(waiting(node))).toBe('Application is Activated. Details : full');
});

test('advice is given once, however often the text passes through', () => {
  const once = plainDiagnostics("Container is running 1B beyond the 'PHYSICAL' memory limit.");
  expect(once).toMatch(/limit\.\nAsk for a larger container/);
  expect(plainDiagnostics(once)).toBe(once);
});
