// From settings back to the tables of a TOML file.
import { given, rowsOf, type SettingTable } from '../../host/base/settings/table.js';
import { toSnake } from '../../host/base/settings/toml.js';

export type Table = Record<string, unknown>;

/** The values that are given, under snake_case keys. */
export const tableOf = (values: object): Table =>
  Object.fromEntries(Object.entries(given(values)).map(([key, value]) => [toSnake(key), value]));

/** The table `[section]` of a station file, from values that have the library's names. */
export function sectionOf(table: SettingTable, section: string, values: object): Table {
  const entries = rowsOf(table).flatMap(([name, { key }]) =>
    key?.startsWith(`${section}.`) ? [[key.slice(section.length + 1), (values as Table)[name]]] : [],
  );
  return tableOf(Object.fromEntries(entries));
}
