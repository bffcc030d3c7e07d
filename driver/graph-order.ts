/** `last` and all that it descends from, each once, and each after its parents. No depth can overflow the stack. */
export function ancestorsFirst<T>(last: T, parentsOf: (item: T) => readonly T[]): T[] {
  const order: T[] = [];
  const seen = new Set([last]);
  const path = [{ item: last, parents: parentsOf(last), next: 0 }];
  while (path.length > 0) {
    const top = path[path.length - 1];
    if (top.next === top.parents.length) {
      order.push(top.item);
      path.pop();
      continue;
    }
    const item = top.parents[top.next++];
    if (seen.has(item)) continue;
    seen.add(item);
    path.push({ item, parents: parentsOf(item), next: 0 });
  }
  return order;
}
