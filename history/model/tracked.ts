/** A map that remembers which of its values have changed, so that saving it writes only those. */
export class Tracked<Key, Value> {
  readonly all = new Map<Key, Value>();
  private readonly changed = new Set<Key>();

  get(key: Key): Value | undefined {
    return this.all.get(key);
  }

  values(): Value[] {
    return [...this.all.values()];
  }

  /** Like `get`, for a caller that will change the value. */
  edit(key: Key): Value | undefined {
    const value = this.all.get(key);
    if (value) this.changed.add(key);
    return value;
  }

  add(key: Key, value: Value): Value {
    this.all.set(key, value);
    this.changed.add(key);
    return value;
  }

  takeChanges(): [Key, Value][] {
    const changes = [...this.changed].map((key): [Key, Value] => [key, this.all.get(key) as Value]);
    this.changed.clear();
    return changes;
  }
}
