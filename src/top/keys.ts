import { SORTS } from './model';

/** For the help, the man page and the `?` screen. */
export const KEYS: [keys: string, meaning: string][] = [
  ['Up, Down, k, j', 'select an object'],
  ['PgUp, PgDn', 'move by a screen'],
  ['Home, End', 'go to the first or the last object'],
  ['Enter', 'show its details; Escape goes back'],
  ['s', `sort by the next of ${SORTS.join(', ')}; load means messages, waiters or size`],
  ['r', 'reverse the order'],
  ['/', 'filter by part of the ref, name, key or owner; Escape clears the filter'],
  ['c', 'list the containers; Enter then shows the objects of one, and Escape goes back'],
  ['?', 'show these keys'],
  ['q', 'quit'],
];
