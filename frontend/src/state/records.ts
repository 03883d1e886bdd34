/** Records keyed by users' names, among which `constructor` is as good as any other. */

export function own<T>(record: Record<string, T>, key: string): T | undefined {
  return Object.hasOwn(record, key) ? record[key] : undefined;
}

export function kept<T>(record: Record<string, T>, keep: (key: string, value: T) => boolean): Record<string, T> {
  return Object.fromEntries(Object.entries(record).filter(([key, value]) => keep(key, value)));
}

/** The record with `key` set, or removed if there is no value. */
export function withEntry<T>(record: Record<string, T>, key: string, value: T | undefined): Record<string, T> {
  return value === undefined ? kept(record, (other) => other !== key) : { ...record, [key]: value };
}

export function isEmpty(record: object): boolean {
  return Object.keys(record).length === 0;
}
