// Sentences to add to a message: what the record knows of some objects, or how to get a record.
import type { IpcObject } from '../base/objects';
import { callerUid } from '../host/accounts';
import { describeCulprits } from '../record-reader/culprits';
import { HOW_TO_RECORD, openRecord, RECORD_HINT } from '../record-reader/record-view';
import type { Look } from './look';

/** One report says only once how to learn who makes objects. */
const hinted = new WeakSet<Look>();

/** Only root can read the record, or tell whether there is one. */
const lacksRecord = () => callerUid() === 0 && !openRecord()?.coversUs();

function fromRecord(objects: IpcObject[]): string {
  const culprits = describeCulprits(objects);
  return culprits ? ` The record shows ${culprits}.` : '';
}

export function whoMade(objects: IpcObject[], look: Look): string {
  if (objects.length === 0 || hinted.has(look) || !lacksRecord()) return fromRecord(objects);
  hinted.add(look);
  return ` To learn who makes them, ${HOW_TO_RECORD}.`;
}

/** For objects that stay `unknown`. */
export function howToDecide(objects: IpcObject[]): string {
  const hint = RECORD_HINT.charAt(0).toUpperCase() + RECORD_HINT.slice(1);
  return lacksRecord() ? ` ${hint}.` : fromRecord(objects);
}
